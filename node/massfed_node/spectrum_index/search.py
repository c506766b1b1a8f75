"""The search kernel: bound every row's score, then score exactly the few that can place."""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from massfed.spectrum import Floats
from massfed_node.spectrum_index import layout
from massfed_node.spectrum_index.candidates import BANDS, BLOCK, floor_for, gather, summarise
from massfed_node.spectrum_index.compiling import Kernel, step
from massfed_node.spectrum_index.layout import (
    Bounds,
    Bytes,
    Integers,
    Postings,
    Precursors,
    Rules,
    Spectra,
    Weighting,
    array_type,
)
from massfed_node.spectrum_index.pairing import Query, Scratch, kinds_of_pair, score_reference
from massfed_node.spectrum_index.postings import (
    HIGHEST_BOUND,
    QUERY_LEVELS,
    WHOLE_SCORE,
    add_window,
    level,
)
from massfed_node.spectrum_index.weighing import (
    sort_by_falling_weight,
    weigh_for_cosine,
    weigh_for_entropy,
)


class Ranking(NamedTuple):
    """Hits by falling score, then by row."""

    rows: Integers
    scores: Floats
    matched_peaks: Integers


@step
def _rank(
    ranking: Ranking, start: int, end: int, limit: int, row: int, score: float, pairs: int
) -> int:
    """Insert a hit among those from `start` to `end`, if it places. Returns the new end."""
    rows, scores, matched_peaks = ranking
    at = end
    while at > start and (
        scores[at - 1] < score or (scores[at - 1] == score and rows[at - 1] > row)
    ):
        if at < start + limit:
            rows[at], scores[at], matched_peaks[at] = (
                rows[at - 1],
                scores[at - 1],
                matched_peaks[at - 1],
            )
        at -= 1
    if at < start + limit:
        rows[at], scores[at], matched_peaks[at] = row, score, pairs
    return min(end + 1, start + limit)


@step
def _prepare(queries: Spectra, row: int, weighting: Weighting, rules: Rules, query: Query) -> int:
    if weighting.entropy:
        count = weigh_for_entropy(queries, row, query.mz, query.weights, query.order)
    else:
        count = weigh_for_cosine(queries, row, weighting, query.mz, query.weights)
    for i in range(count):
        window = query.mz[i] * rules.relative + rules.absolute
        query.low[i], query.high[i] = query.mz[i] - window, query.mz[i] + window
        query.order[i] = i
    sort_by_falling_weight(query.order, count, query.weights, True)
    return count


@step
def _count_below(values: Floats, limit: float, inclusive: bool) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] < limit or (inclusive and values[middle] == limit):
            low = middle + 1
        else:
            high = middle
    return low


def _search(
    references: Spectra,
    longest_reference: int,
    precursors: Precursors,
    fragments: Postings,
    losses: Postings,
    gains: Bounds,
    weighting: Weighting,
    rules: Rules,
    queries: Spectra,
    allowed: Bytes,
    stop: Bytes,
) -> tuple[Integers, Integers, Floats, Integers]:
    """The hits of each query, end to end. An empty `allowed` allows every row."""
    batch, entropy = len(queries.precursor_mz), weighting.entropy
    if len(queries.offsets) != batch + 1 or len(queries.mz) != len(queries.intensity):
        raise ValueError("the columns of the queries differ in length")
    longest = 0
    for number in range(batch):
        if not 0 <= queries.offsets[number] <= queries.offsets[number + 1] <= len(queries.mz):
            raise ValueError("the offsets of the queries are out of order")
        longest = max(longest, queries.offsets[number + 1] - queries.offsets[number])

    query = Query(
        np.empty(longest, np.float64),
        np.empty(longest, np.float64),
        np.empty(longest, np.float64),
        np.empty(longest, np.float64),
        np.empty(longest, np.int64),
    )
    scratch = Scratch(
        np.empty(longest_reference, np.float64),
        np.empty(longest_reference, np.float64),
        np.empty(2 * longest, np.int64),
        np.empty(longest, np.uint8),
        np.empty(longest_reference, np.uint8),
    )
    blocks = len(references.precursor_mz) // BLOCK + 1
    bounds, maxima = np.empty(blocks * BLOCK, np.uint16), np.empty(blocks, np.uint16)
    blocks_by_band, candidates = np.empty(BANDS, np.int64), np.empty(blocks * BLOCK, np.int64)
    offsets, room = np.empty(batch + 1, np.int64), batch * rules.limit
    ranking = Ranking(
        np.empty(room, np.int64), np.empty(room, np.float64), np.empty(room, np.int64)
    )

    has_window = rules.precursor_absolute < np.inf
    has_postings = len(fragments.starts) + len(losses.starts) > 0
    end = offsets[0] = 0
    for number in range(batch):
        start = offsets[number + 1] = end
        precursor = queries.precursor_mz[number]
        if stop[0] or (math.isnan(precursor) and (has_window or not rules.direct)):
            continue
        count = _prepare(queries, number, weighting, rules, query)
        if count < rules.min_matched_peaks:
            continue

        window = precursor * rules.precursor_relative + rules.precursor_absolute
        lowest, highest = precursor - window, precursor + window
        first = last = 0
        if has_window:
            first = _count_below(precursors.mz, lowest, False)
            last = _count_below(precursors.mz, highest, True)
        # Few rows in the precursor window are scored sooner than the postings are walked.
        scan = has_window and (not has_postings or last - first <= blocks // 4)
        if not scan:
            for row in range(len(bounds)):
                bounds[row] = 0
            for i in range(count):
                if stop[0]:
                    break
                mz, peak_gains = query.mz[i], gains[level(query.weights[i], QUERY_LEVELS)]
                window = mz * rules.relative + rules.absolute
                if rules.direct:
                    add_window(fragments, mz, window, peak_gains, bounds)
                if rules.shifted and not math.isnan(precursor):
                    add_window(losses, precursor - mz, window, peak_gains, bounds)
            summarise(bounds, maxima, blocks_by_band)

        # Each round takes the next rows by bound, until none left has the bound that is needed.
        needed = max(int(rules.min_score * WHOLE_SCORE), 1)
        ceiling, wanted = HIGHEST_BOUND + 1, rules.limit // 2 + 1
        while ceiling > needed and not stop[0]:
            if scan:
                found, ceiling = last - first, 0
                for at in range(found):
                    candidates[at] = precursors.rows[first + at]
            else:
                floor = max(floor_for(blocks_by_band, wanted), needed)
                found = gather(bounds, maxima, floor, ceiling, candidates)
                ceiling, wanted = floor, wanted * 2
            for at in range(found):
                row = candidates[at]
                if stop[0] or (len(allowed) and not allowed[row]):
                    continue
                if not scan and bounds[row] < needed:
                    continue
                theirs = references.precursor_mz[row] if has_window or rules.shifted else np.nan
                if has_window and not lowest <= theirs <= highest:
                    continue
                shift = precursor - theirs
                first_kind, last_kind = kinds_of_pair(rules, entropy, precursor, shift)
                if entropy:
                    span = slice(references.offsets[row], references.offsets[row + 1])
                    mzs, weights = references.mz[span], references.intensity[span]
                else:
                    size = weigh_for_cosine(references, row, weighting, scratch.mz, scratch.weights)
                    mzs, weights = scratch.mz[:size], scratch.weights[:size]
                shift = shift if last_kind else 0.0
                score, pairs = score_reference(
                    query, count, mzs, weights, shift, first_kind, last_kind, entropy, scratch
                )
                if pairs >= rules.min_matched_peaks and score >= rules.min_score:
                    end = _rank(ranking, start, end, rules.limit, row, score, pairs)
                    if end - start == rules.limit:
                        needed = max(int(ranking.scores[end - 1] * WHOLE_SCORE), 1)
        offsets[number + 1] = end
    return offsets, ranking.rows[:end], ranking.scores[:end], ranking.matched_peaks[:end]


SEARCH = Kernel(
    _search,
    layout.SPECTRA,
    types.int64,
    layout.PRECURSORS,
    layout.POSTINGS,
    layout.POSTINGS,
    array_type(types.uint16, 2),
    layout.WEIGHTING,
    layout.RULES,
    layout.SPECTRA,
    array_type(types.uint8),
    array_type(types.uint8),
)
