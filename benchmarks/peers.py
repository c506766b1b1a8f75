"""massfed's index beside other search libraries, in one process and on one thread.

python -m benchmarks.peers [--queries N]
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from benchmarks.corpus import ms2_records
from benchmarks.rivals import UNEXPLAINED, FlashCosine, FlashEntropy, Rival
from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum, SpectrumTable
from massfed_node.spectrum_index.index import SpectrumIndex, build_index, warm_up

ENTROPY_SEARCHES = {
    "Entropy, open": SearchSettings(score="entropy"),
    "Entropy, neutral loss": SearchSettings(score="entropy", mode="neutral_loss"),
    "Entropy, hybrid": SearchSettings(score="entropy", mode="hybrid"),
    "Entropy, precursor within 0.01 Da": SearchSettings(score="entropy", precursor_tolerance=0.01),
}
COSINE_SEARCHES = {
    "`massbank`, open": SearchSettings(tolerance=0.02),
    "`massbank`, open, 0.3 Da": SearchSettings(),
}
COSINE_QUERIES = 200
"""matchms would need minutes for more. massfed is timed on the same ones."""
ROUNDS = 3


class Figures(NamedTuple):
    """One kind of search. Times are milliseconds a query, in the best of the rounds."""

    search: str
    peer: str
    queries: int
    differing: Counter[str]
    """The queries whose top 20 differ by more than 1e-4, by cause."""
    peer_ms: float
    single_ms: float
    batched_ms: float


def measure(query_count: int = 1000) -> list[Figures]:
    """Check that the answers agree, then time them. Exits if one differs for no known cause."""
    corpus = ms2_records()
    references, queries = corpus.spectra(), corpus.queries(query_count)
    warm_up()
    index = SpectrumIndex(corpus.table, dict(build_index(corpus.table)))
    flash, matchms = FlashEntropy(references), FlashCosine(references, SearchSettings())
    return [
        *(
            _measure(name, settings, index, "Flash entropy", flash, queries)
            for name, settings in ENTROPY_SEARCHES.items()
        ),
        *(
            _measure(name, settings, index, "matchms Flash", matchms, queries[:COSINE_QUERIES])
            for name, settings in COSINE_SEARCHES.items()
        ),
    ]


def differing_queries(
    settings: SearchSettings, index: SpectrumIndex, rival: Rival, queries: Sequence[Spectrum]
) -> Counter[str]:
    """How many queries get other hits from the rival, by cause."""
    differing: Counter[str] = Counter()
    for query in queries:
        found = index.search(settings, SpectrumTable.of([query]), None)
        if causes := rival.differences(settings, query, found.rows, found.scores):
            differing[UNEXPLAINED if UNEXPLAINED in causes else causes.most_common(1)[0][0]] += 1
    return differing


def _measure(
    name: str,
    settings: SearchSettings,
    index: SpectrumIndex,
    peer: str,
    rival: Rival,
    queries: Sequence[Spectrum],
) -> Figures:
    print(name, file=sys.stderr)
    differing = differing_queries(settings, index, rival, queries)
    if differing[UNEXPLAINED]:
        sys.exit(f"{name}: {differing[UNEXPLAINED]} answers differ from {peer} for no known cause")
    runs: list[Callable[[], object]] = [
        lambda: [rival.top(settings, query) for query in queries],
        lambda: [index.search(settings, SpectrumTable.of([query]), None) for query in queries],
        lambda: index.search(settings, SpectrumTable.of(queries), None),
    ]
    # The contenders take turns, so that a busy spell of the machine falls on all of them.
    rounds = [[_seconds(run) for run in runs] for _ in range(ROUNDS)]
    times = (min(column) * 1000 / len(queries) for column in zip(*rounds, strict=True))
    return Figures(name, peer, len(queries), differing, *times)


def _seconds(run: Callable[[], object]) -> float:
    start = time.thread_time()
    run()
    return time.thread_time() - start


def markdown(figures: Sequence[Figures]) -> str:
    lines = [
        "| Search | Peer | Same top 20 | Peer, ms | massfed, ms | Speed-up "
        "| Batched, ms | Speed-up |",
        "|---|---|--:|--:|--:|--:|--:|--:|",
    ]
    for row in figures:
        lines.append(
            f"| {row.search} | {row.peer} | {row.queries - row.differing.total()} of {row.queries} "
            f"| {row.peer_ms:.3f} | {row.single_ms:.3f} | {row.peer_ms / row.single_ms:.1f}× "
            f"| {row.batched_ms:.3f} | {row.peer_ms / row.batched_ms:.1f}× |"
        )
    lines.append("")
    for row in figures:
        if causes := [f"{cause} ({count})" for cause, count in row.differing.most_common()]:
            lines.append(f"- {row.search} differs for: {'; '.join(causes)}.")
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=1000, metavar="N")
    print(markdown(measure(max(parser.parse_args().queries, 1))))
