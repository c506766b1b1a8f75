"""The search kernel: bound every row's score, then score exactly the few that can place."""

import math

import numpy as np
from numba import types

from massfed.spectrum import Floats
from massfed_node.kernel_compiler import Kernel, array_type, prefetch, subroutine
from massfed_node.spectrum_index import layout
from massfed_node.spectrum_index.candidates import BANDS, DEPTH, Grid, floor_for, gather, summarise
from massfed_node.spectrum_index.layout import (
    Bounds,
    Bytes,
    Integers,
    Postings,
    Precursors,
    Rules,
    Spectra,
    Weighting,
)
from massfed_node.spectrum_index.pairing import Scratch, kinds_of_pair, score_reference
from massfed_node.spectrum_index.postings import (
    HIGHEST_BOUND,
    QUERY_LEVELS,
    add_window,
    bound_needed,
    level,
    prefetch_window,
)
from massfed_node.spectrum_index.query import SLOTS, Query, prepare
from massfed_node.spectrum_index.ranking import Ranking, insert_hit
from massfed_node.spectrum_index.weighing import sort_by_falling_weight, weigh_for_cosine

_AHEAD = 4
"""How many candidates ahead their peaks are asked for from memory."""


@subroutine
def _count_below(values: Floats, limit: float, inclusive: bool) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] < limit or (inclusive and values[middle] == limit):
            low = middle + 1
        else:
            high = middle
    return low


@subroutine
def _bound_rows(
    query: Query,
    count: int,
    precursor: float,
    rules: Rules,
    fragments: Postings,
    losses: Postings,
    gains: Bounds,
    bounds: Bounds,
    stop: Bytes,
) -> None:
    """Add up, for each row, the most that every pair in the query's windows may gain."""
    for row in range(len(bounds)):
        bounds[row] = 0
    for shifted in range(2):
        postings = losses if shifted else fragments
        if not len(postings.entries) or (shifted and math.isnan(precursor)):
            continue
        for i in range(count):
            mz = query.mz[i]
            prefetch_window(postings, precursor - mz if shifted else mz, query.high[i] - mz)
        for i in range(count):
            if stop[0]:
                return
            mz, peak_gains = query.mz[i], gains[level(query.weights[i], QUERY_LEVELS)]
            centre = precursor - mz if shifted else mz
            add_window(postings, centre, query.high[i] - mz, peak_gains, bounds)


@subroutine
def _prefetch_candidates(references: Spectra, candidates: Integers, at: int, found: int) -> None:
    if at + 2 * _AHEAD < found:
        prefetch(references.offsets, candidates[at + 2 * _AHEAD])
    if 0 <= at + _AHEAD < found:
        row = candidates[at + _AHEAD]
        prefetch(references.precursor_mz, row)
        for peak in range(references.offsets[row], references.offsets[row] + 32, 8):
            prefetch(references.mz, peak)
            prefetch(references.intensity, peak)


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
        np.empty(longest + 1, np.float64),
        np.empty(longest + 1, np.float64),
        np.empty(longest + 1, np.float64),
        np.empty(longest + 1, np.float64),
        np.empty(longest, np.int64),
        np.empty(SLOTS, np.uint32),
    )
    scratch = Scratch(
        np.empty(longest_reference, np.float64),
        np.empty(longest_reference, np.float64),
        np.empty(longest_reference, np.int64),
        np.empty(longest_reference, np.uint8),
        np.empty(2 * longest, np.int64),
        np.empty(longest, np.int64),
    )
    # An odd width keeps a column's cells from competing for one set of the cache.
    width = len(references.precursor_mz) // DEPTH + 1 | 1
    grid = Grid(
        np.empty(width * DEPTH, np.uint16), np.empty(width, np.uint16), np.empty(BANDS, np.int64)
    )
    candidates = np.empty(width * DEPTH, np.int64)
    offsets, room = np.empty(batch + 1, np.int64), batch * rules.limit + 1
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
        count = prepare(queries, number, weighting, rules, query)
        if count < rules.min_matched_peaks:
            continue

        window = precursor * rules.precursor_relative + rules.precursor_absolute
        lowest, highest = precursor - window, precursor + window
        first = _count_below(precursors.mz, lowest, False) if has_window else 0
        last = _count_below(precursors.mz, highest, True) if has_window else 0
        # Few rows in the precursor window are scored sooner than the postings are walked.
        bounded = not has_window or (has_postings and last - first > width // 8)
        scan = not bounded or (has_window and last - first <= width * 4)
        if bounded:
            _bound_rows(query, count, precursor, rules, fragments, losses, gains, grid.bounds, stop)
        if not scan:
            summarise(grid)

        # Each round takes the next rows by bound, until none left has the bound that is needed.
        ceiling, needed, wanted = HIGHEST_BOUND + 1, bound_needed(rules.min_score), rules.limit
        while ceiling > needed and not stop[0]:
            if scan:
                found = ceiling = 0
                for at in range(first, last):
                    candidates[found] = row = precursors.rows[at]
                    if not bounded or grid.bounds[row] >= needed:
                        found += not len(allowed) or allowed[row] != 0
            else:
                floor = max(floor_for(grid, wanted, ceiling), needed)
                found = gather(grid, floor, ceiling, allowed, candidates)
                ceiling, wanted = floor, wanted * 4
                if end - start < rules.limit:
                    sort_by_falling_weight(candidates, found, grid.bounds, False)
            for at in range(-2 * _AHEAD, found):
                _prefetch_candidates(references, candidates, at, found)
                if at < 0 or stop[0] or (bounded and grid.bounds[candidates[at]] < needed):
                    continue
                row = candidates[at]
                theirs = references.precursor_mz[row]
                if has_window and not lowest <= theirs <= highest:
                    continue
                if entropy:
                    span = slice(references.offsets[row], references.offsets[row + 1])
                    mz, weights = references.mz[span], references.intensity[span]
                else:
                    size = weigh_for_cosine(references, row, weighting, scratch.mz, scratch.weights)
                    mz, weights = scratch.mz[:size], scratch.weights[:size]
                first_kind, last_kind = kinds_of_pair(rules, entropy, precursor, precursor - theirs)
                shift = precursor - theirs if last_kind else 0.0
                score, pairs = score_reference(
                    query, count, mz, weights, shift, first_kind, last_kind, entropy, scratch, stop
                )
                if pairs >= rules.min_matched_peaks and score >= rules.min_score:
                    insert_hit(ranking, start, end, row, score, pairs)
                    end = min(end + 1, start + rules.limit)
                    if end - start == rules.limit:
                        needed = bound_needed(ranking.scores[end - 1])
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
