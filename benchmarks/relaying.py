"""What an upstream, and nodes that have joined, add to a search. All on loopback."""

import sys
import time
from collections.abc import Iterator, Sequence

from benchmarks import stores
from benchmarks.corpus import ms2_records
from benchmarks.federation import ENTROPY
from benchmarks.servers import gateway_process, joined_network, network
from benchmarks.timing import SEARCH, Row, bodies, latencies, percentile
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.spectrum import Spectrum

_TURN = 100
_ROUNDS = 3


def measure(query_count: int = 1000) -> Iterator[Row]:
    queries, parts = ms2_records().queries(query_count), stores.split(3, ms2_only=True)
    with (
        network(parts) as direct,
        gateway_process([], f"--upstream=public={direct}") as downstream,
        joined_network(parts) as joined,
    ):
        urls = {"through an upstream": downstream.address, "on nodes that have joined": joined}
        single, batch = (run([direct, *urls.values()], queries) for run in (_single, _batch))
    for number, way in enumerate(urls, 1):
        yield (
            f"One default query {way}, 3 nodes, median",
            f"{single[number]:.2f} ms, {single[number] / single[0]:.2f}× the direct one on "
            f"listening nodes ({single[0]:.2f} ms)",
        )
        yield (
            f"A batch of open entropy queries {way}",
            f"{batch[number] / batch[0]:.2f}× the time of the direct one ({batch[0]:.2f} s)",
        )


def _single(urls: Sequence[str], queries: Sequence[Spectrum]) -> list[float]:
    """Each gateway's median in milliseconds. They take turns, so that noise falls on all."""
    requests, times = bodies(queries), {url: list[float]() for url in urls}
    for start in range(0, len(requests), _TURN):
        for url in urls:
            times[url] += latencies(url, SEARCH, requests[start : start + _TURN])
    return list(map(percentile, times.values()))


def _batch(urls: Sequence[str], queries: Sequence[Spectrum]) -> list[float]:
    """Each gateway's best time in seconds. All must give the first one's hits."""
    best, expected = dict.fromkeys(urls, float("inf")), None
    for url in [*urls] * _ROUNDS:
        started = time.perf_counter()
        answers = [answer for _, answer in GatewaySearcher(url).search_batch(queries, ENTROPY)]
        best[url] = min(best[url], time.perf_counter() - started)
        hits = [[(hit.accession, hit.score) for hit in answer.hits] for answer in answers]
        if hits != (expected := expected or hits):
            sys.exit(f"{url} does not give the direct answer")
    return list(best.values())
