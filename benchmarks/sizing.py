"""What a gateway needs for many large nodes, and while it streams a download."""

import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import massfed
from benchmarks import stores
from benchmarks.servers import MASSFED, Server, gateway_process, megabytes, server
from benchmarks.timing import Row, latencies

_SAMPLE_SECONDS = 0.25
_QUERY = b'{"peaks": [[110.0713, 40], [138.0662, 100]], "precursor_mz": 195.0877}'


def measure() -> Iterator[Row]:
    """The archive's node is registered many times, so that every copy's accessions are compared."""
    stores.split(1, ms2_only=True)
    with server(*MASSFED, "node", "serve", stores.WHOLE, "--port=0") as node:
        for count in (1, 100):
            with gateway_process([node.address] * count, "--deadline=60") as gateway:
                yield f"A gateway with {count} of them", _needs(gateway)
        with gateway_process([node.address]) as gateway:
            yield "Downloading all MS2 records as MSP", _download(gateway)


def _needs(gateway: Server) -> str:
    client, highest = massfed.Client(gateway.address), 0.0
    while client.nodes().clash_count is None:
        highest = max(highest, megabytes(gateway.process))
        time.sleep(_SAMPLE_SECONDS)
    latencies(gateway.address, "/api/v1/identify", [_QUERY])
    settled = megabytes(gateway.process)
    return (
        f"{settled:.0f} MB, and at most {max(highest, settled):.0f} MB while it compares "
        f"accessions; {gateway.process.num_fds()} open files"
    )


def _download(gateway: Server) -> str:
    def fetch() -> int:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{gateway.address}/api/v1/export?ms_types=MS2") as response:
            return sum(map(len, iter(lambda: response.read(2**20), b"")))

    started, highest = time.perf_counter(), 0.0
    with ThreadPoolExecutor(1) as pool:
        size = pool.submit(fetch)
        while not size.done():
            highest = max(highest, megabytes(gateway.process))
            time.sleep(_SAMPLE_SECONDS)
    seconds = time.perf_counter() - started
    return f"{size.result() / 1e6:.0f} MB in {seconds:.0f} s; the gateway at most {highest:.0f} MB"
