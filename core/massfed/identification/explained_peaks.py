"""The kernel that finds which of a query's peaks each compound's records explain."""

from typing import NamedTuple

import numpy as np
from numba import types

from massfed.scoring.compiled import SPECTRA, Spectra, longest_row, sort_by_falling_weight
from massfed.scoring.kernel_compiler import Kernel, array_type, subroutine
from massfed.spectrum import Floats, Integers, SpectrumTable

SHOWN_SHARE = 0.01
"""Weaker query peaks, as a share of the highest, are listed neither as matched nor unexplained."""
MAX_SHOWN_PEAKS = 200


class Explained(NamedTuple):
    """One compound's share in its query's peaks."""

    matched_mz: list[float]
    unexplained_mz: list[float]
    intensity: float


def explain(
    queries: SpectrumTable,
    records: SpectrumTable,
    query: Integers,
    offsets: Integers,
    record: Integers,
    window: Floats,
) -> list[Explained]:
    """Explain the peaks of each compound's `query` by its records, which `offsets` part."""
    rows = (np.ascontiguousarray(each, np.int64) for each in (query, offsets, record))
    ours, window = Spectra.of(queries), np.ascontiguousarray(window, np.float64)
    mz, ends, shares = EXPLAIN.run(ours, Spectra.of(records), *rows, window, longest_row(ours))
    mz, ends = mz.tolist(), ends.tolist()
    return [
        Explained(mz[start:middle], mz[middle:end], round(share, 6))
        for start, middle, end, share in zip(
            ends[::2], ends[1::2], ends[2::2], shares.tolist(), strict=False
        )
    ]


@subroutine
def _highest(spectra: Spectra, row: int) -> float:
    highest = 0.0
    for peak in range(spectra.offsets[row], spectra.offsets[row + 1]):
        highest = max(highest, spectra.intensity[peak])
    return highest


@subroutine
def _list_shown(queries: Spectra, row: int, shown: Integers, ranked: Integers) -> int:
    """List the peaks of a query that its evidence shows, in order, and count them."""
    count, highest = 0, _highest(queries, row)
    for peak in range(queries.offsets[row], queries.offsets[row + 1]):
        shown[count] = ranked[count] = peak
        count += queries.intensity[peak] / highest >= SHOWN_SHARE
    if count <= MAX_SHOWN_PEAKS:
        return count
    sort_by_falling_weight(ranked, count, queries.intensity, False)
    last, kept = ranked[MAX_SHOWN_PEAKS - 1], 0
    for at in range(count):
        shown[kept] = peak = shown[at]
        kept += (queries.intensity[peak], -peak) >= (queries.intensity[last], -last)
    return kept


@subroutine
def _mark(
    mz: Floats, shown: Integers, records: Spectra, row: int, window: float, marks: Integers
) -> None:
    """Mark the shown peaks that a record has, noise aside."""
    noise, first = _highest(records, row) * SHOWN_SHARE / 2, 0
    for peak in range(records.offsets[row], records.offsets[row + 1]):
        if records.intensity[peak] > noise:
            while first < len(shown) and mz[shown[first]] + window < records.mz[peak]:
                first += 1
            for at in range(first, len(shown)):
                if mz[shown[at]] - window > records.mz[peak]:
                    break
                marks[at] = 1


def _explain(
    queries: Spectra,
    records: Spectra,
    query: Integers,
    offsets: Integers,
    record: Integers,
    window: Floats,
    longest: int,
) -> tuple[Floats, Integers, Floats]:
    """Each compound's matched and then unexplained m/z, where those end, and its share."""
    shown, marks = np.empty(longest + 1, np.int64), np.empty(longest + 1, np.int64)
    mz = np.empty(len(query) * min(longest, MAX_SHOWN_PEAKS))
    ends, shares = np.empty(2 * len(query) + 1, np.int64), np.empty(len(query))
    count = end = ends[0] = 0
    for compound in range(len(query)):
        if not compound or query[compound] != query[compound - 1]:
            count = _list_shown(queries, query[compound], shown, marks)
        for at in range(count):
            marks[at] = 0
        for member in range(offsets[compound], offsets[compound + 1]):
            _mark(queries.mz, shown[:count], records, record[member], window[member], marks)
        explained = total = 0.0
        for half in range(2):
            for at in range(count):
                if marks[at] != half:
                    mz[end] = queries.mz[shown[at]]
                    end += 1
                    total += queries.intensity[shown[at]]
            ends[2 * compound + 1 + half] = end
            explained = explained if half else total
        shares[compound] = explained / total
    return mz[:end], ends, shares


_ROWS = array_type(types.int64)
EXPLAIN = Kernel(
    _explain, SPECTRA, SPECTRA, _ROWS, _ROWS, _ROWS, array_type(types.float64), types.int64
)
