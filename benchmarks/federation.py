"""Searches through a gateway process and node processes, on loopback."""

import asyncio
import multiprocessing
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import cycle
from multiprocessing.synchronize import Event

from benchmarks import stores
from benchmarks.corpus import ms2_records
from benchmarks.rivals import FlashEntropy
from benchmarks.servers import network, server
from benchmarks.timing import SEARCH, Row, bodies, crowd, latencies, percentile
from massfed.api.spectrum_search import SearchSettings
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.spectrum import Spectrum, SpectrumTable
from massfed_node.spectrum_index.index import SpectrumIndex, build_index

ENTROPY = SearchSettings(score="entropy")
_TURN = 100
_ROUNDS = 3


def measure(query_count: int = 1000, crowd_seconds: float = 60) -> Iterator[Row]:
    queries = ms2_records().queries(query_count)
    with network(stores.split(3, ms2_only=True)) as url:
        _check_against_one_index(url, queries)
        yield _batch(url, queries)
        yield from _single(url, 3, queries)
        yield _beside_a_batch(url, queries)
        yield _crowd(url, queries, crowd_seconds)
    with network(stores.split(16, ms2_only=True)) as url:
        _check_against_one_index(url, queries)
        yield from _single(url, 16, queries)


def _check_against_one_index(url: str, queries: Sequence[Spectrum]) -> None:
    corpus = ms2_records()
    index = SpectrumIndex(corpus.table, dict(build_index(corpus.table)))
    for query, answer in GatewaySearcher(url).search_batch(queries, ENTROPY):
        found = index.search(ENTROPY, SpectrumTable.of([query]), None)
        expected = [
            (corpus.accessions[r], s) for r, s in zip(found.rows, found.scores, strict=True)
        ]
        if [(hit.accession, hit.score) for hit in answer.hits] != expected:
            sys.exit(f"the network's answer for {query.id} is not that of one index")


def _batch(url: str, queries: Sequence[Spectrum]) -> Row:
    flash, searcher = FlashEntropy(ms2_records().spectra()), GatewaySearcher(url)
    runs = (
        lambda: [flash.top(ENTROPY, query) for query in queries],
        lambda: list(searcher.search_batch(queries, ENTROPY)),
    )
    best = [0.0, 0.0]
    for _ in range(_ROUNDS):
        for position, run in enumerate(runs):
            started = time.perf_counter()
            run()
            best[position] = max(best[position], len(queries) / (time.perf_counter() - started))
    theirs, ours = best
    return (
        "A batch of open entropy queries by HTTP, 3 nodes",
        f"{ours:,.0f} a second, {ours / theirs:.2f}× Flash in process ({theirs:,.0f})",
    )


@contextmanager
def _empty_fan_out(nodes: int) -> Iterator[str]:
    command = (sys.executable, "-m", "benchmarks.empty_fan_out")
    with ExitStack() as stack:
        addresses = [stack.enter_context(server(*command)).address for _ in range(nodes)]
        yield stack.enter_context(server(*command, *addresses)).address


def _single(url: str, nodes: int, queries: Sequence[Spectrum]) -> Iterator[Row]:
    searches = {
        "open entropy": bodies(queries, score="entropy"),
        "default (`massbank`, 0.3 Da)": bodies(queries),
    }
    times: dict[str, list[float]] = {name: [] for name in searches}
    floor: list[float] = []
    with _empty_fan_out(nodes) as empty:
        latencies(empty, "/", [b""] * _TURN)
        for start in range(0, len(queries), _TURN):
            floor += latencies(empty, "/", [b""] * _TURN)
            for name, requests in searches.items():
                times[name] += latencies(url, SEARCH, requests[start : start + _TURN])
    for name, measured in times.items():
        median, least = percentile(measured), percentile(floor)
        yield (
            f"One {name} query, {nodes} nodes, median",
            f"{median:.2f} ms, {median / least:.2f}× the empty fan-out ({least:.2f} ms)",
        )


def _search_for_ever(url: str, queries: Sequence[Spectrum], started: Event) -> None:
    for _ in GatewaySearcher(url).search_batch(cycle(queries), ENTROPY):
        if not started.is_set():
            started.set()


def _beside_a_batch(url: str, queries: Sequence[Spectrum]) -> Row:
    spawn = multiprocessing.get_context("spawn")
    started = spawn.Event()
    batch = spawn.Process(target=_search_for_ever, args=(url, queries, started))
    batch.start()
    try:
        started.wait(60)
        times = latencies(url, SEARCH, bodies(queries, score="entropy"))
        if not batch.is_alive():
            sys.exit("the batch failed")
    finally:
        batch.terminate()
        batch.join()
    return (
        "One query while a batch runs, 3 nodes",
        f"median {percentile(times):.1f} ms, p99 {percentile(times, 99):.0f} ms",
    )


def _crowd(url: str, queries: Sequence[Spectrum], seconds: float) -> Row:
    times, failures = asyncio.run(crowd(url, bodies(queries, score="entropy"), 32, seconds))
    median, slowest = percentile(times), percentile(times, 99)
    return (
        f"32 clients at once for {seconds:g} s, 3 nodes",
        f"{len(times):,} answers, {failures} errors; median {median:.0f} ms, "
        f"p99 {slowest:.0f} ms, {slowest / median:.1f}× the median",
    )
