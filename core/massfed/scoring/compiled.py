"""Entropy's cleaning as kernels call it, and the table of spectra that they take.

It must keep the same peaks as `entropy`, so the thresholds are tested in single precision here as
they are there. Several loops filter without a branch: they write every peak to the output, and
advance the count only past those that are kept.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from massfed.scoring.entropy import FLATTEN_BELOW, MERGE_DA, NOISE, PRECURSOR_GAP_DA
from massfed.scoring.kernel_compiler import array_type, subroutine
from massfed.spectrum import Floats, Integers, SpectrumTable


class Spectra(NamedTuple):
    """A SpectrumTable as the kernels take it."""

    offsets: Integers
    mz: Floats
    intensity: Floats
    precursor_mz: Floats

    @classmethod
    def of(cls, table: SpectrumTable) -> "Spectra":
        return cls(
            np.ascontiguousarray(table.offsets, np.int64),
            np.ascontiguousarray(table.mz, np.float64),
            np.ascontiguousarray(table.intensity, np.float64),
            np.ascontiguousarray(table.precursor_mz, np.float64),
        )


SPECTRA = types.BaseTuple.from_types(
    (array_type(types.int64), *[array_type(types.float64)] * 3), Spectra
)


def longest_row(spectra: Spectra) -> int:
    """The most peaks that any one spectrum has."""
    return int(np.diff(spectra.offsets).max(initial=0))


@subroutine
def sort_by_falling_weight(
    peaks: Integers, count: int, weights: NDArray[Any], higher_first: bool
) -> None:
    """Sort the first `count` indexes in `peaks` by their `weights`, the heaviest first.

    Of equal weights, the higher index comes first if `higher_first`, and otherwise the lower. This
    is a Shell sort, as NumPy's sorts are slow to compile.
    """
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, count):
            peak, at = peaks[end], end
            weight = weights[peak]
            while at >= gap:
                other = peaks[at - gap]
                if weights[other] > weight or (
                    weights[other] == weight and (other > peak) == higher_first
                ):
                    break
                peaks[at] = other
                at -= gap
            peaks[at] = peak
        gap //= 3


@subroutine
def _gap(mz: Floats, left: int, right: int) -> np.float32:
    """The distance between two peaks, in single precision."""
    return np.float32(mz[right]) - np.float32(mz[left])


@subroutine
def _merge_neighbours(mz: Floats, intensity: Floats, count: int, order: Integers) -> int:
    """One round of merging, in which each peak, highest first, absorbs its close neighbours.

    The peak moves to their centroid, which may bring it close to another, so rounds are repeated.
    Returns the new count, which is the old one when all is merged.
    """
    crowded, too_close, near_previous = 0, False, False
    for peak in range(count):
        gap = _gap(mz, peak, peak + 1) if peak + 1 < count else np.float32(np.inf)
        near_next = bool(gap <= MERGE_DA)
        too_close |= bool(gap < MERGE_DA)
        order[crowded] = peak
        crowded += near_previous | near_next
        near_previous = near_next
    if not too_close:
        return count
    sort_by_falling_weight(order, crowded, intensity, False)
    for at in range(crowded):
        peak = order[at]
        if not intensity[peak]:
            continue
        start, end = peak, peak + 1
        while start and _gap(mz, start - 1, peak) <= MERGE_DA:
            start -= 1
        while end < count and _gap(mz, peak, end) <= MERGE_DA:
            end += 1
        total = moment = 0.0
        for other in range(start, end):
            total += intensity[other]
            moment += intensity[other] * (mz[other] - mz[peak])
            intensity[other] = 0
        intensity[peak] = total
        mz[peak] += moment / total
    kept = 0
    for peak in range(count):
        mz[kept], intensity[kept] = mz[peak], intensity[peak]
        kept += intensity[peak] > 0
    return kept


@subroutine
def weigh_for_entropy(
    spectra: Spectra, row: int, mz: Floats, weights: Floats, order: Integers
) -> int:
    """Fill `mz` and `weights` with a row's peaks as entropy cleans them, and count them.

    Peaks near or above the precursor are dropped, close ones merged and noise removed. A spectrum
    of low entropy then has its weak peaks raised. The weights sum to 1. `order` is scratch.
    """
    precursor = spectra.precursor_mz[row]
    below_mz = np.float32(precursor - PRECURSOR_GAP_DA if precursor > PRECURSOR_GAP_DA else np.inf)
    count = 0
    for peak in range(spectra.offsets[row], spectra.offsets[row + 1]):
        mz[count], weights[count] = spectra.mz[peak], spectra.intensity[peak]
        count += (weights[count] > 0) & (np.float32(mz[count]) < below_mz)
    before = -1
    while count != before:
        before, count = count, _merge_neighbours(mz, weights, count, order)

    highest = total = entropy = 0.0
    for i in range(count):
        highest = max(highest, weights[i])
    noise = NOISE * np.float32(highest)
    for i in range(count):
        weights[i] *= np.float32(weights[i]) >= noise
        total += weights[i]
    kept = 0
    for i in range(count):
        mz[kept], weights[kept] = mz[i], weights[i] / total
        kept += weights[kept] > 0
    for i in range(kept):
        entropy -= weights[i] * math.log(weights[i])
    if entropy < FLATTEN_BELOW:
        total = 0.0
        for i in range(kept):
            weights[i] = math.pow(weights[i], 0.25 + 0.25 * entropy)
            total += weights[i]
        for i in range(kept):
            weights[i] /= total
    return kept


@subroutine
def pair_gain(a: float, b: float) -> float:
    """What a pair of peaks with these weights adds to the entropy similarity."""
    return ((a + b) * math.log2(a + b) - a * math.log2(a) - b * math.log2(b)) / 2
