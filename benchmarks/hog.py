"""One client that sends the costliest requests it may, on many connections, without pause.

Run as a program with a gateway's URL and the name of a load. It ends with its standard input, and
then prints how many answers of each status it got.
"""

import asyncio
import gzip
import json
import random
import sys
from collections import Counter
from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple
from urllib.parse import quote

import aiohttp

from benchmarks.timing import SEARCH

CONNECTIONS = 12
ADDRESS = "192.0.2.66"
"""What a proxy would say of this client. Nothing is sent there."""

_RECORDS = "/api/v1/search/records"


class Request(NamedTuple):
    """A GET, or with a body a POST."""

    path: str
    body: bytes | None = None
    headers: tuple[tuple[str, str], ...] = ()


def _peaks(count: int) -> list[tuple[float, int]]:
    rng = random.Random(count)
    return [(round(rng.uniform(50, 1000), 3), rng.randrange(100, 999)) for _ in range(count)]


def _post(path: str, **fields: object) -> Request:
    return Request(path, json.dumps(fields, separators=(",", ":")).encode())


def _packed(request: Request) -> Request:
    return Request(request.path, gzip.compress(request.body), (("Content-Encoding", "gzip"),))


def _form(path: str, name: str, text: bytes) -> Request:
    head = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="%s"\r\n\r\n'
    kind = ("Content-Type", "multipart/form-data; boundary=cut")
    return Request(path, head % name.encode() + text + b"\r\n--cut--\r\n", (kind,))


def _mgf(spectra: int, peaks: int) -> bytes:
    lines = "".join(f"{mz} {height}\n" for mz, height in _peaks(peaks))
    return f"BEGIN IONS\nPEPMASS=1001\n{lines}END IONS\n".encode() * spectra


_WIDEST = {"tolerance": 5, "limit": 1000}
LOADS: dict[str, Callable[[], list[Request]]] = {
    "50,000 peaks at 5 Da": lambda: [
        _post(SEARCH, peaks=_peaks(50_000), precursor_mz=1001, mode="hybrid", **_WIDEST)
    ],
    "Batches of 32 MiB": lambda: [
        _post("/api/v1/search/batch", queries=[{"peaks": _peaks(50_000)}] * 47, **_WIDEST)
    ],
    "Batches of 5,000 identifications": lambda: [
        _post(
            "/api/v1/identify/batch", queries=[{"peaks": _peaks(40), "precursor_mz": 303.05}] * 5000
        )
    ],
    "Gzip that unpacks to 32 MiB": lambda: [_packed(_post(SEARCH, peaks=[[1, 1]] * 5_500_000))],
    "Endless SMARTS": lambda: [_post(_RECORDS, substructure="*." * 12 + "[D9]")],
    "50 loss formulas": lambda: [
        _post(
            _RECORDS,
            loss_formulas=[f"C{n}H{n + 2}O" for n in range(1, 51)],
            match="any",
            min_intensity=0,
            formula_tolerance_ppm=5000,
            limit=1000,
        )
    ],
    "Scores with new weights": lambda: [
        _post(SEARCH, peaks=_peaks(10), mz_power=n / 100) for n in range(400)
    ],
    "Counts of new selections": lambda: (
        [_post("/api/v1/statistics", exact_mass=300 + n / 100, tolerance=5) for n in range(200)]
        + [_post("/api/v1/statistics", min_intensity=n) for n in range(200)]
    ),
    "Drawings of 390 atoms": lambda: [
        Request(f"/structure.svg?smiles={quote('C(C)(O)' * 120 + 'C1' + 'C' * n + '1')}")
        for n in range(10, 30)
    ],
    "Downloads of a library": lambda: [
        Request("/browse?libraries=UFZ&format=msp"),
        Request("/MassBank-api/records?contributor=Eawag&ion_mode=negative"),
    ],
    "Forms with a file of 30 MiB": lambda: [
        _form("/search/spectrum?precursor_mz=5", "run.mgf", _mgf(50, 50_000))
    ],
    "Jobs": lambda: [_form("/api/v1/jobs?tolerance=5&limit=100", "run.mgf", _mgf(500, 300))],
    "Ordinary searches": lambda: [_post(SEARCH, peaks=_peaks(n)) for n in range(10, 60)],
}
EVERYTHING = "All of these at once"


async def hog(url: str, name: str) -> Counter[int]:
    loads = [make() for each, make in LOADS.items() if name in (each, EVERYTHING)]
    statuses: Counter[int] = Counter()

    async def loop(session: aiohttp.ClientSession, requests: "cycle[Request]") -> None:
        for path, body, headers in requests:
            method = "GET" if body is None else "POST"
            try:
                async with session.request(
                    method, url + path, data=body, headers=headers, allow_redirects=False
                ) as response:
                    statuses[response.status] += 1
                    async for _ in response.content.iter_any():
                        pass
            except aiohttp.ClientError:
                statuses[0] += 1

    async with aiohttp.ClientSession(headers={"X-Forwarded-For": ADDRESS}) as session:
        turns = cycle([cycle(requests) for requests in loads])
        count = max(CONNECTIONS, len(loads))
        tasks = [asyncio.create_task(loop(session, next(turns))) for _ in range(count)]
        print("Started", flush=True)
        await asyncio.to_thread(sys.stdin.read)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return statuses


if __name__ == "__main__":
    answers = asyncio.run(hog(*sys.argv[1:]))
    print(", ".join(f"{count:,}× {status or 'cut'}" for status, count in sorted(answers.items())))
