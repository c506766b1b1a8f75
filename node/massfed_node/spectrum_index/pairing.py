"""The exact score of a query and one reference, by greedy pairing of their peaks.

A pair is of one of two kinds. It is direct if the reference peak lies in the query peak's window,
and shifted if it does so once the difference of the precursors is added, which means that the two
show the same neutral loss. Each peak is in at most one pair. The result is that of
`massfed.scoring.comparison.compare`, which lists every possible pair and sorts them.
"""

import math
from typing import NamedTuple

import numpy as np

from massfed.scoring.comparison import SCORE_STEPS
from massfed.scoring.compiled import pair_gain
from massfed.scoring.kernel_compiler import subroutine
from massfed.scoring.kernel_compiler import unsigned as u
from massfed.spectrum import Floats
from massfed_node.spectrum_index.layout import Bytes, Integers, Rules
from massfed_node.spectrum_index.query import Query, slot, slots_per_da

_DIRECT, _SHIFTED = 0, 1


class Scratch(NamedTuple):
    """Working arrays for scoring one reference, allocated once and reused for each."""

    mz: Floats
    weights: Floats
    """A reference's peaks as a cosine weighs them. Entropy's weights are stored instead."""
    near: Integers
    """The reference peaks that may lie in a window."""
    taken: Bytes
    """Which reference peaks have a partner."""
    first: Integers
    """At `kind * count + i`, the first reference peak in the window of query peak `i`.

    An empty window has the number of reference peaks, which is past the last.
    """
    seekers: Integers
    """The query peaks with something in their window, heaviest first; -1 once paired."""


@subroutine
def _gain(entropy: bool, a: float, b: float) -> float:
    """What a pair of peaks with the weights `a` and `b` adds to the score."""
    return pair_gain(a, b) if entropy else a * b


@subroutine
def _find_windows(
    query: Query, count: int, mz: Floats, shift: float, near: Integers, first: Integers
) -> None:
    """Lower `first[i]` to the first reference peak that the shift brings into window `i`.

    Most reference peaks lie in no window. So one quick pass over the query's directory lists in
    `near` those that may, and only these are then tested against the windows.
    """
    scale, found = slots_per_da(query, count), 0
    # No branch and no chain of loads: several times quicker than merging the two lists.
    for j in range(len(mz)):
        position = mz[j] + shift
        near[u(found)] = j
        found += query.low[query.directory[slot(position, scale)]] <= position
    # Backwards, so that the lowest peak of a window is written last. Windows may overlap.
    for at in range(found - 1, -1, -1):
        j = near[u(at)]
        position = mz[u(j)] + shift
        i = int(query.directory[slot(position, scale)])
        while query.low[u(i)] <= position:
            if position <= query.high[u(i)]:
                first[u(i)] = j
            i += 1


@subroutine
def score_reference(
    query: Query,
    count: int,
    mz: Floats,
    weights: Floats,
    shift: float,
    first_kind: int,
    last_kind: int,
    entropy: bool,
    scratch: Scratch,
    stop: Bytes,
) -> tuple[float, int]:
    """The score and number of pairs, with peaks paired greatest product of weights first.

    No list of pairs is sorted. The heaviest free query peak and the heaviest free peak in its
    window outrank every pair that competes with them, so they can be taken at once. Going through
    the query's peaks by falling weight therefore gives the same pairs.

    `count` is the number of query peaks, and `mz` and `weights` are the reference's. The result
    means nothing once `stop[0]` is set.
    """
    size, first, seekers, taken = len(mz), scratch.first, scratch.seekers, scratch.taken
    for i in range(2 * count):
        first[i] = size
    for j in range(size):
        taken[j] = 0
    for kind in range(first_kind, last_kind + 1):
        _find_windows(query, count, mz, shift * kind, scratch.near, first[kind * count :])
    seeking = 0
    for place in range(count):
        seekers[u(seeking)] = i = query.order[place]
        seeking += min(first[u(i)], first[u(count + i)]) < size

    total, pairs = 0.0, 0
    # Entropy pairs all that it can directly before it shifts; in a cosine the two kinds compete.
    rivals = 0 if entropy else last_kind - first_kind
    for least_kind in range(first_kind, last_kind + 1 - rivals):
        at = 0
        while at < seeking and not stop[0]:
            if seekers[u(at)] < 0:
                at += 1
                continue
            # Where kinds compete, which of several equal query peaks goes first depends on their
            # pairs, so all of them, from `at` to `end`, are tried. The heaviest partner wins, and
            # `rank` breaks ties: a shifted pair before a direct one, then the higher m/z.
            weight = query.weights[u(seekers[u(at)])]
            best, best_rank, best_place, best_j = -1.0, 0, 0, 0
            end = at
            while end < (seeking if rivals else at + 1):
                i = seekers[u(end)]
                if i >= 0 and query.weights[u(i)] != weight:
                    break
                for kind in range(least_kind, least_kind + rivals + 1):
                    j = first[u(kind * count + i)] if i >= 0 else size
                    while j < size and mz[u(j)] + shift * kind <= query.high[u(i)]:
                        theirs, rank = weights[u(j)], kind * size + j
                        if not taken[u(j)] and (theirs, rank) > (best, best_rank):
                            best, best_rank, best_place, best_j = theirs, rank, end, j
                        j += 1
                end += 1
            # Move on only when none of these query peaks has a free partner left.
            if best < 0:
                at = end
            else:
                seekers[u(best_place)], taken[u(best_j)] = -1, 1
                total += _gain(entropy, weight, best)
                pairs += 1
    return min(np.rint(total * SCORE_STEPS) / SCORE_STEPS, 1.0), pairs


@subroutine
def kinds_of_pair(rules: Rules, entropy: bool, precursor: float, shift: float) -> tuple[int, int]:
    """The first and last kind of pair, direct or shifted, that a reference may form.

    If the last is lower than the first, it may form none. Shifted pairs need both precursors. A
    hybrid cosine also goes without them when the precursors agree within the peak tolerance.
    """
    shifted = rules.shifted and not math.isnan(shift)
    if rules.direct and not entropy and abs(shift) <= precursor * rules.relative + rules.absolute:
        shifted = False
    return _DIRECT if rules.direct else _SHIFTED, _SHIFTED if shifted else _DIRECT
