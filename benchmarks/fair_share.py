"""What one client's costliest requests do to another's searches, and to the gateway's memory."""

import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import cycle

import psutil

from benchmarks import stores
from benchmarks.corpus import ms2_records
from benchmarks.hog import EVERYTHING, LOADS
from benchmarks.servers import Server, gateway_process, megabytes
from benchmarks.timing import SEARCH, Row, bodies, latencies, percentile
from massfed_cli.local_network.processes import node_processes

_PAUSE_SECONDS = 0.05
"""Between the visitor's searches. Without one, the quick moments would count for more."""
_SUBSTRUCTURE = b'{"substructure": "c1ncc2ncnc2n1"}'


def measure(seconds: float, names: Sequence[str] = ()) -> Iterator[Row]:
    """For each load, a new gateway: first alone, and then beside the load for `seconds`."""
    searches = bodies(ms2_records().queries(200))
    with node_processes(stores.split(3, ms2_only=False)) as addresses:
        for name in names or (*LOADS, EVERYTHING):
            with gateway_process(addresses, "--trusted-proxy=127.0.0.1") as gateway:
                yield name, _beside(gateway, name, searches, seconds)


def _beside(gateway: Server, load: str, searches: list[bytes], seconds: float) -> str:
    path, requests = SEARCH, searches
    if "SMARTS" in load:
        path, requests = "/api/v1/search/records", [_SUBSTRUCTURE]
    # Until the gateway has compared the nodes' accessions, and they have dropped the last load's
    # work, the machine is not idle.
    _visit(gateway, path, requests, 2)
    while psutil.cpu_percent(0.5) > 10:
        pass
    idle, _ = _visit(gateway, path, requests, seconds / 4)
    command = [sys.executable, "-m", "benchmarks.hog", gateway.address, load]
    with psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as hog:
        hog.stdout.readline()
        loaded, peak = _visit(gateway, path, requests, seconds)
        answers = hog.communicate()[0].strip()
    return (
        f"{percentile(idle):.1f} to {percentile(loaded):.1f} ms, "
        f"{percentile(loaded) / percentile(idle):.1f}×; "
        f"90% within {percentile(loaded, 90):.0f} ms; "
        f"{peak:.0f} MB; the hog got {answers or 'no answer'}"
    )


def _visit(
    gateway: Server, path: str, requests: list[bytes], seconds: float
) -> tuple[list[float], float]:
    """The milliseconds of each search, and the gateway's highest memory with its children's."""
    peak, end = 0.0, time.monotonic() + seconds

    def paced() -> Iterator[bytes]:
        nonlocal peak
        for number, request in enumerate(cycle(requests)):
            if not number % 4:
                peak = max(peak, megabytes(gateway.process))
            time.sleep(_PAUSE_SECONDS)
            if time.monotonic() > end:
                return
            yield request

    return latencies(gateway.address, path, paced()), peak
