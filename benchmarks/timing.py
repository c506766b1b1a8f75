"""Timing HTTP requests."""

import asyncio
import http.client
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

import aiohttp
import msgspec
import numpy as np

from massfed.spectrum import Spectrum

SEARCH = "/api/v1/search/spectrum"
Row = tuple[str, str]
"""A measure and its result."""

_COMPLETE = b'"complete":true'


def bodies(queries: Iterable[Spectrum], **settings: Any) -> list[bytes]:
    return [
        msgspec.json.encode({"peaks": query.peaks, "precursor_mz": query.precursor_mz} | settings)
        for query in queries
    ]


def latencies(url: str, path: str, requests: Iterable[bytes]) -> list[float]:
    """Milliseconds for each request, one after another on one connection. Exits on a failure."""
    times = []
    with closing(http.client.HTTPConnection(url.removeprefix("http://"))) as connection:
        for body in requests:
            started = time.perf_counter()
            connection.request("POST", path, body)
            response = connection.getresponse()
            answer = response.read()
            times.append((time.perf_counter() - started) * 1000)
            if response.status != 200 or (body and _COMPLETE not in answer):
                sys.exit(f"{url}{path} failed: {answer[:500]!r}")
    return times


def page_times(url: str, path: str, rounds: int = 9) -> list[float]:
    """Milliseconds for each of some requests of one page. Exits on a failure."""
    times = []
    with closing(http.client.HTTPConnection(url.removeprefix("http://"))) as connection:
        for _ in range(rounds):
            started = time.perf_counter()
            connection.request("GET", path)
            (response := connection.getresponse()).read()
            times.append((time.perf_counter() - started) * 1000)
            if response.status != 200:
                sys.exit(f"{url}{path} failed with {response.status}")
    return times


async def crowd(
    url: str, requests: Sequence[bytes], clients: int, seconds: float
) -> tuple[list[float], int]:
    """Milliseconds for each request of clients that never pause, and how many failed."""
    times: list[float] = []
    failures = 0
    end = time.perf_counter() + seconds

    async def client(session: aiohttp.ClientSession, position: int) -> None:
        nonlocal failures
        while (started := time.perf_counter()) < end:
            position = (position + clients) % len(requests)
            try:
                async with session.post(url + SEARCH, data=requests[position]) as response:
                    answer = await response.read()
                failures += response.status != 200 or _COMPLETE not in answer
            except aiohttp.ClientError:
                failures += 1
            times.append((time.perf_counter() - started) * 1000)

    async with aiohttp.ClientSession() as session:
        await asyncio.gather(*(client(session, number) for number in range(clients)))
    return times, failures


def percentile(times: Sequence[float], percent: float = 50) -> float:
    return float(np.percentile(times, percent))
