"""The best hits so far."""

from typing import NamedTuple

from massfed.scoring.kernel_compiler import subroutine
from massfed.scoring.kernel_compiler import unsigned as u
from massfed.spectrum import Floats
from massfed_node.spectrum_index.layout import Integers


class Ranking(NamedTuple):
    """The hits of a batch's queries end to end, each query's by falling score and then by row.

    The arrays have one spare element, for the hit that an insertion pushes over the limit.
    """

    rows: Integers
    scores: Floats
    matched_peaks: Integers


@subroutine
def insert_hit(ranking: Ranking, start: int, end: int, row: int, score: float, pairs: int) -> None:
    """Insert a hit in order among those from `start` to `end`, moving worse ones down by one."""
    rows, scores, matched_peaks = ranking
    at = end
    while at > start and (score, -row) > (scores[u(at - 1)], -rows[u(at - 1)]):
        rows[u(at)], scores[u(at)] = rows[u(at - 1)], scores[u(at - 1)]
        matched_peaks[u(at)] = matched_peaks[u(at - 1)]
        at -= 1
    rows[at], scores[at], matched_peaks[at] = row, score, pairs
