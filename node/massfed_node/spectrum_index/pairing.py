"""The exact score of a query and one reference."""

import math
from typing import NamedTuple

import numpy as np

from massfed.scoring.comparison import SCORE_STEPS
from massfed.spectrum import Floats
from massfed_node.spectrum_index.compiling import step
from massfed_node.spectrum_index.layout import Bytes, Integers, Rules

_DIRECT, _SHIFTED = 0, 1


class Query(NamedTuple):
    """A weighed query. Its arrays have room for the longest query of the batch."""

    mz: Floats
    weights: Floats
    low: Floats
    high: Floats
    """Each peak's window, both ends included."""
    order: Integers
    """The peaks by falling weight; of equal ones, the higher m/z first."""


class Scratch(NamedTuple):
    mz: Floats
    weights: Floats
    """A reference's peaks, where they must be weighed."""
    first: Integers
    """At `2 * peak + kind`, the first reference peak that is not below the peak's window."""
    paired: Bytes
    taken: Bytes
    """Which query peaks, and which reference peaks, have a partner."""


@step
def _gain(entropy: bool, a: float, b: float) -> float:
    if not entropy:
        return a * b
    return ((a + b) * math.log2(a + b) - a * math.log2(a) - b * math.log2(b)) / 2


@step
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
) -> tuple[float, int]:
    """The score and number of pairs, with peaks paired greatest product first.

    No list of pairs is sorted. The heaviest free query peak and the heaviest free peak in its
    window outrank every pair that competes with them, so they can be taken at once.
    """
    size = len(mz)
    for kind in range(first_kind, last_kind + 1):
        j = 0
        for i in range(count):
            while j < size and mz[j] + shift * kind < query.low[i]:
                j += 1
            scratch.first[2 * i + kind] = j
    for i in range(count):
        scratch.paired[i] = 0
    for j in range(size):
        scratch.taken[j] = 0

    total, pairs = 0.0, 0
    # Entropy pairs all that it can directly before it shifts; in a cosine the two kinds compete.
    rivals = 0 if entropy else last_kind - first_kind
    for least_kind in range(first_kind, last_kind + 1 - rivals):
        at = 0
        while at < count:
            # Which of several equal query peaks goes first depends on the kinds of their pairs.
            end, weight = at + 1, query.weights[query.order[at]]
            while rivals and end < count and query.weights[query.order[end]] == weight:
                end += 1
            best, best_rank, best_i, best_j = -1.0, 0, 0, 0
            for place in range(at, end):
                i = query.order[place]
                if scratch.paired[i]:
                    continue
                for kind in range(least_kind, least_kind + rivals + 1):
                    j = scratch.first[2 * i + kind]
                    while j < size and mz[j] + shift * kind <= query.high[i]:
                        rank = kind * size + j
                        better = weights[j] > best or (weights[j] == best and rank > best_rank)
                        if better and not scratch.taken[j]:
                            best, best_rank, best_i, best_j = weights[j], rank, i, j
                        j += 1
            if best >= 0:
                scratch.paired[best_i] = scratch.taken[best_j] = 1
                total += _gain(entropy, weight, best)
                pairs += 1
            if best < 0 or end == at + 1:
                at = end
    return min(np.rint(total * SCORE_STEPS) / SCORE_STEPS, 1.0), pairs


@step
def kinds_of_pair(rules: Rules, entropy: bool, precursor: float, shift: float) -> tuple[int, int]:
    """The first and last kind of pair that a reference may form. None if the last is lower."""
    shifted = rules.shifted and not math.isnan(shift)
    if rules.direct and not entropy and abs(shift) <= precursor * rules.relative + rules.absolute:
        shifted = False
    return _DIRECT if rules.direct else _SHIFTED, _SHIFTED if shifted else _DIRECT
