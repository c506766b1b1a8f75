"""The search kernel: bound every row's score, then score exactly the few that can place.

A row is one reference spectrum. An exact score pairs the peaks of two spectra, which costs too
much to do for every row. So each query takes these steps:

1. Bound (`postings`). Each query peak's window is looked up in the inverted lists, and every row
   with a peak there is credited with the most that the pair could add to its score. The sum is an
   upper bound: it rounds weights up, and lets one peak pair several times.
2. Choose (`candidates`). The rows with the highest bounds are gathered, about as many as the
   hits that are wanted.
3. Score (`pairing`). Each gets its exact score and may enter the ranking. Once the ranking is
   full, its last score is the bound that any other row needs.
4. Repeat from 2 with four times as many rows, until no row that is left has that bound.

No row is dropped unless its bound is under the last hit's score, so the hits are those of scoring
every row. With a precursor window, `_choose_method` may take a shorter way to the same hits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from massfed.scoring.compiled import SPECTRA, Spectra, sort_by_falling_weight
from massfed.scoring.kernel_compiler import Kernel, array_type, prefetch, subroutine
from massfed.spectrum import Floats
from massfed_node.spectrum_index import layout
from massfed_node.spectrum_index.candidates import BANDS, DEPTH, Grid, floor_for, gather, summarise
from massfed_node.spectrum_index.layout import (
    Bounds,
    Bytes,
    Integers,
    Postings,
    Precursors,
    Rules,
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
from massfed_node.spectrum_index.weighing import weigh_for_cosine

_AHEAD = 4
"""How many candidates ahead their peaks are asked for from memory."""

_NOMINAL_DA = 0.2
_SCORE_WINDOW, _BOUND_WINDOW, _BEST_BOUNDS_FIRST = range(3)


class _Index(NamedTuple):
    """What is searched."""

    references: Spectra
    precursors: Precursors
    fragments: Postings
    losses: Postings
    gains: Bounds
    allowed: Bytes
    """By row, whether it may be a hit. Empty allows all."""


class _Buffers(NamedTuple):
    """The working memory of one call, which its queries use in turn."""

    query: Query
    scratch: Scratch
    grid: Grid
    candidates: Integers
    ranking: Ranking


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
    index: _Index, query: Query, count: int, precursor: float, bounds: Bounds, stop: Bytes
) -> None:
    """Add up, for each row, the most that every pair in the query's windows may gain."""
    for row in range(len(bounds)):
        bounds[row] = 0
    for shifted in range(2):
        postings = index.losses if shifted else index.fragments
        if not len(postings.entries) or (shifted and math.isnan(precursor)):
            continue
        for i in range(count):
            mz = query.mz[i]
            prefetch_window(postings, precursor - mz if shifted else mz, query.high[i] - mz)
        for i in range(count):
            if stop[0]:
                return
            mz, peak_gains = query.mz[i], index.gains[level(query.weights[i], QUERY_LEVELS)]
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


@subroutine
def _choose_method(index: _Index, rules: Rules, rows_in_window: int, width: int) -> int:
    """The quickest way to search a precursor window. The choice changes no result.

    The grid's `width` is the number of rows over 64. Bounding and summarising each pass over
    every row, at a small cost a row, whereas the window's rows are dear but few. So:

    - Up to `width // 8`, or 1 row in 512, scoring the whole window is cheaper than bounding.
      At nominal mass, where a peak meets many more postings, that holds up to `width`.
    - Up to `width * 4`, or 1 row in 16, bounds pay, but going through the window's rows is
      cheaper than summarising the grid, whose best rows would mostly lie outside the window.
    - A wider window is searched as if there were none, and checked for each candidate.
    """
    has_postings = len(index.fragments.starts) + len(index.losses.starts) > 0
    if (
        rows_in_window <= (width if rules.absolute > _NOMINAL_DA else width // 8)
        or not has_postings
    ):
        return _SCORE_WINDOW
    return _BOUND_WINDOW if rows_in_window <= width * 4 else _BEST_BOUNDS_FIRST


@subroutine
def _list_window(
    index: _Index, first: int, last: int, bounds: Bounds, needed: int, candidates: Integers
) -> int:
    """List the window's allowed rows that have the bound that is `needed`, and count them."""
    found, allowed = 0, index.allowed
    for at in range(first, last):
        candidates[found] = row = index.precursors.rows[at]
        if not needed or bounds[row] >= needed:
            found += not len(allowed) or allowed[row] != 0
    return found


@subroutine
def _search_one(
    index: _Index,
    buffers: _Buffers,
    weighting: Weighting,
    rules: Rules,
    count: int,
    precursor: float,
    start: int,
    stop: Bytes,
) -> int:
    """Rank the prepared query's hits from `start` in the ranking, and return where they end."""
    references, entropy = index.references, weighting.entropy
    query, scratch, grid, candidates, ranking = buffers
    has_window = rules.precursor_absolute < np.inf
    window = precursor * rules.precursor_relative + rules.precursor_absolute
    lowest, highest = precursor - window, precursor + window
    first, last, method = 0, 0, _BEST_BOUNDS_FIRST
    if has_window:
        first = _count_below(index.precursors.mz, lowest, False)
        last = _count_below(index.precursors.mz, highest, True)
        method = _choose_method(index, rules, last - first, len(grid.maxima))
    bounded = method != _SCORE_WINDOW
    if bounded:
        _bound_rows(index, query, count, precursor, grid.bounds, stop)
    if method == _BEST_BOUNDS_FIRST:
        summarise(grid)

    # Rows with a bound of `ceiling` or more are done, and those under `needed` cannot place.
    ceiling, needed, wanted = HIGHEST_BOUND + 1, bound_needed(rules.min_score), rules.limit
    end = start
    while ceiling > needed and not stop[0]:
        if method == _BEST_BOUNDS_FIRST:
            floor = max(floor_for(grid, wanted, ceiling), needed)
            found = gather(grid, floor, ceiling, index.allowed, candidates)
            ceiling, wanted = floor, wanted * 4
            # Best first, so that the ranking fills with good hits and `needed` rises early.
            if end - start < rules.limit:
                sort_by_falling_weight(candidates, found, grid.bounds, False)
        else:
            found = _list_window(index, first, last, grid.bounds, needed * bounded, candidates)
            ceiling = 0
        for at in range(-2 * _AHEAD, found):
            _prefetch_candidates(references, candidates, at, found)
            if at < 0 or stop[0] or (bounded and grid.bounds[candidates[at]] < needed):
                continue
            row = candidates[at]
            theirs = references.precursor_mz[row]
            if has_window and not lowest <= theirs <= highest:
                continue
            mz, weights = _weighed_peaks(references, row, weighting, scratch)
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
    return end


@subroutine
def _weighed_peaks(
    references: Spectra, row: int, weighting: Weighting, scratch: Scratch
) -> tuple[Floats, Floats]:
    """A row's m/z and weights. Entropy's are stored; a cosine's depend on the query's settings."""
    if weighting.entropy:
        span = slice(references.offsets[row], references.offsets[row + 1])
        return references.mz[span], references.intensity[span]
    size = weigh_for_cosine(references, row, weighting, scratch.mz, scratch.weights)
    return scratch.mz[:size], scratch.weights[:size]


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
    batch = len(queries.precursor_mz)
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

    index = _Index(references, precursors, fragments, losses, gains, allowed)
    buffers = _Buffers(query, scratch, grid, candidates, ranking)
    needs_precursor = rules.precursor_absolute < np.inf or not rules.direct
    end = offsets[0] = 0

    for number in range(batch):
        precursor = queries.precursor_mz[number]
        if not (stop[0] or (needs_precursor and math.isnan(precursor))):
            count = prepare(queries, number, weighting, rules, query)
            if count >= rules.min_matched_peaks:
                end = _search_one(index, buffers, weighting, rules, count, precursor, end, stop)
        offsets[number + 1] = end
    return offsets, ranking.rows[:end], ranking.scores[:end], ranking.matched_peaks[:end]


SEARCH = Kernel(
    _search,
    SPECTRA,
    types.int64,
    layout.PRECURSORS,
    layout.POSTINGS,
    layout.POSTINGS,
    array_type(types.uint16, 2),
    layout.WEIGHTING,
    layout.RULES,
    SPECTRA,
    array_type(types.uint8),
    array_type(types.uint8),
)
