"""A query, weighed and laid out so that many references can be scored against it."""

from typing import NamedTuple

import numpy as np

from massfed.scoring.compiled import Spectra, sort_by_falling_weight, weigh_for_entropy
from massfed.scoring.kernel_compiler import subroutine, unsigned
from massfed.spectrum import Floats
from massfed_node.spectrum_index.layout import Integers, Rules, Weighting, Words
from massfed_node.spectrum_index.weighing import weigh_for_cosine

SLOTS = 2048


class Query(NamedTuple):
    """One query's peaks in m/z order, with their weights, their windows and a lookup table.

    The lookup table, `directory`, cuts the m/z range into `SLOTS` equal slots, so that the windows
    near a reference peak are found without a search. The arrays are long enough for the longest
    query of the batch, and one peak more.
    """

    mz: Floats
    weights: Floats
    low: Floats
    high: Floats
    """Each peak's window, both ends included. After the last peak, `low` is infinite."""
    order: Integers
    """The peaks by falling weight; of equal ones, the higher m/z first."""
    directory: Words
    """For each slot of the m/z range, the first peak whose window does not end before it."""


@subroutine
def slots_per_da(query: Query, count: int) -> float:
    """The scale at which the query's last window ends just before the directory's last slot."""
    return float((SLOTS - 2) / query.high[count - 1])


@subroutine
def slot(mz: float, scale: float) -> int:
    """The directory slot of an m/z. One outside the range gets the first or the last."""
    return unsigned(int(min(max(0.0, mz * scale), SLOTS - 1.0)))


@subroutine
def prepare(queries: Spectra, row: int, weighting: Weighting, rules: Rules, query: Query) -> int:
    """Fill `query` from a row of `queries`, and return how many peaks are left after weighing."""
    if weighting.entropy:
        count = weigh_for_entropy(queries, row, query.mz, query.weights, query.order)
    else:
        count = weigh_for_cosine(queries, row, weighting, query.mz, query.weights)
    if not count:
        return 0
    for i in range(count):
        window = query.mz[i] * rules.relative + rules.absolute
        query.low[i], query.high[i] = query.mz[i] - window, query.mz[i] + window
        query.order[i] = i
    query.low[count] = np.inf
    sort_by_falling_weight(query.order, count, query.weights, True)
    scale, start = slots_per_da(query, count), 0
    for i in range(count + 1):
        end = np.int64(slot(query.high[i], scale)) + 1 if i < count else SLOTS
        for at in range(start, end):
            query.directory[unsigned(at)] = i
        start = int(end)
    return count
