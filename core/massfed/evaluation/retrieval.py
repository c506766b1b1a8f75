"""Precision, recall and F of a spectrum search over thresholds (Horai et al. 2010, eq. 1 to 3)."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT
from massfed.api.hits import Hit
from massfed.api.spectrum_search import SearchSettings
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.records.merging import merged_accession
from massfed.records.summary import RecordSummary
from massfed.spectrum import Spectrum

THRESHOLDS = np.arange(1, 10) / 10


class Point(NamedTuple):
    """Precision, recall and F at one score threshold, with the counts behind them.

    All but the threshold are None where some query has more hits than a search returns.
    """

    threshold: float
    true_positives: int | None = None
    false_positives: int | None = None
    false_negatives: int | None = None
    precision: float | None = None
    recall: float | None = None
    f_value: float | None = None


class Retrieval(NamedTuple):
    """How well a search finds the queries' compounds among the targets."""

    queries: int
    targets: int
    compounds: int
    """The pairs of compound and polarity that both sets hold."""
    answerable: int
    """The queries whose compound is among the targets."""
    top1: float | None
    """The share of those whose best hit is correct."""
    points: list[Point]


def _compound_and_mode(record: RecordSummary) -> tuple[str, str | None]:
    return record.compound, record.ion_mode


def common(
    queries: Sequence[RecordSummary], targets: Sequence[RecordSummary]
) -> tuple[list[RecordSummary], list[RecordSummary]]:
    """Both sets, cut to the compounds that both hold in one polarity."""
    shared = set(map(_compound_and_mode, queries)) & set(map(_compound_and_mode, targets))
    if not shared:
        raise InputError("the queries and the targets have no compound in common")
    return [r for r in queries if _compound_and_mode(r) in shared], [
        r for r in targets if _compound_and_mode(r) in shared
    ]


def evaluate_search(
    searcher: Searcher,
    settings: SearchSettings,
    queries: Iterable[tuple[RecordSummary, Spectrum]],
    targets: Sequence[RecordSummary],
) -> Retrieval:
    """Search for each query, and count its correct and wrong hits at each threshold.

    Hits outside `targets` do not count, nor does the query itself or what was merged from it.
    """
    accessions = {target.accession for target in targets}
    target_counts = Counter(map(_compound_and_mode, targets))
    true, false = np.zeros((2, len(THRESHOLDS)), dtype=np.int64)
    asked = answerable = first = correct_pairs = 0
    unseen_above, kinds = 0.0, set()
    for query, hits in _searched(searcher, settings, queries):
        if len(hits) == MAX_LIMIT:
            unseen_above = max(unseen_above, hits[-1].score)
        own = {query.accession, merged_accession(query)} & accessions
        counted = [hit for hit in hits if hit.accession in accessions and hit.accession not in own]
        correct = np.array([hit.compound == query.compound for hit in counted], dtype=bool)
        above = np.array([hit.score for hit in counted])[:, None] > THRESHOLDS
        true += above[correct].sum(axis=0)
        false += above[~correct].sum(axis=0)
        asked += 1
        if (possible := target_counts[_compound_and_mode(query)] - len(own)) > 0:
            kinds.add(_compound_and_mode(query))
            correct_pairs += possible
            answerable += 1
            first += bool(correct[:1].any())
    points = [
        _point(threshold, tp, fp, correct_pairs) if threshold >= unseen_above else Point(threshold)
        for threshold, tp, fp in zip(
            THRESHOLDS.tolist(), true.tolist(), false.tolist(), strict=True
        )
    ]
    top1 = first / answerable if answerable else None
    return Retrieval(asked, len(targets), len(kinds), answerable, top1, points)


def _searched(
    searcher: Searcher, settings: SearchSettings, queries: Iterable[tuple[RecordSummary, Spectrum]]
) -> Iterator[tuple[RecordSummary, list[Hit]]]:
    """Each query that the settings can search, with as many hits as a search returns."""
    waiting: deque[RecordSummary] = deque()

    def searchable() -> Iterator[Spectrum]:
        for record, spectrum in queries:
            if spectrum.intensity.any() and (spectrum.precursor_mz or not settings.needs_precursor):
                waiting.append(record)
                yield spectrum

    settings = replace(settings, limit=MAX_LIMIT, strict=True)
    for _, answer in searcher.search_batch(searchable(), settings):
        yield waiting.popleft(), answer.hits


def _point(threshold: float, true: int, false: int, correct_pairs: int) -> Point:
    missed = correct_pairs - true
    return Point(
        threshold,
        true,
        false,
        missed,
        true / (true + false) if true + false else None,
        true / correct_pairs if correct_pairs else None,
        2 * true / (2 * true + false + missed) if correct_pairs else None,
    )
