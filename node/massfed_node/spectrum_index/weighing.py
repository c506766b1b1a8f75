"""Cleaning one spectrum and weighing its peaks: `massfed.scoring`, compiled.

The two must keep the same peaks, so the entropy thresholds are tested in single precision here as
they are there. Several loops filter without a branch: they write every peak to the output, and
advance the count only past those that are kept.
"""

import math

import numpy as np
from numba import types

from massfed.scoring.entropy import FLATTEN_BELOW, MERGE_DA, NOISE, PRECURSOR_GAP_DA
from massfed.spectrum import BASE_PEAK, Floats
from massfed_node.kernel_compiler import Kernel, subroutine, unsigned
from massfed_node.spectrum_index.layout import SPECTRA, Bounds, Integers, Spectra, Weighting


@subroutine
def sort_by_falling_weight(
    peaks: Integers, count: int, weights: Floats | Bounds, higher_first: bool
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
def _power(base: float, exponent: float) -> float:
    """`base ** exponent`, without the slow `pow` for the common exponents."""
    if exponent == 0:
        return 1.0
    if exponent == 1:
        return base
    return base * base * base if exponent == 3 else math.pow(base, exponent)


@subroutine
def weigh_for_cosine(
    spectra: Spectra, row: int, weighting: Weighting, mz: Floats, weights: Floats
) -> int:
    """Fill `mz` and `weights` with the peaks of a row that a cosine uses, and count them.

    The weights have unit length, so a cosine is the sum of its pairs' products.
    """
    span = range(unsigned(spectra.offsets[row]), unsigned(spectra.offsets[row + 1]))
    base_peak = 0.0
    for peak in span:
        base_peak = max(base_peak, spectra.intensity[peak])
    below_mz = spectra.precursor_mz[row] if weighting.below_precursor else np.inf
    least = weighting.cutoff * base_peak
    count = 0
    for peak in span:
        position, intensity = spectra.mz[peak], spectra.intensity[peak]
        mz[unsigned(count)], weights[unsigned(count)] = position, intensity
        count += (intensity > 0) & (intensity * BASE_PEAK >= least) & (position < below_mz)
    if weighting.intensity_power == 0.5 and weighting.mz_power == 2:
        # The default score has a loop of its own, which vectorises.
        for i in range(count):
            weights[i] = math.sqrt(weights[i] / base_peak) * (mz[i] * mz[i])
    else:
        for i in range(count):
            weights[i] = _power(weights[i] / base_peak, weighting.intensity_power)
            weights[i] *= _power(mz[i], weighting.mz_power)
    squares = 0.0
    for i in range(count):
        squares += weights[i] * weights[i]
    if not squares > 0:
        return 0
    scale = 1 / math.sqrt(squares)
    for i in range(count):
        weights[i] *= scale
    return count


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


def _clean_table(
    spectra: Spectra, offsets: Integers, mz: Floats, weights: Floats, order: Integers
) -> None:
    """Clean every row for entropy, and write the results end to end."""
    for row in range(len(spectra.precursor_mz)):
        at = offsets[row]
        offsets[row + 1] = at + weigh_for_entropy(spectra, row, mz[at:], weights[at:], order)


_INTEGERS, _FLOATS = types.int64[::1], types.float64[::1]
CLEAN_TABLE = Kernel(_clean_table, SPECTRA, _INTEGERS, _FLOATS, _FLOATS, _INTEGERS)


def cleaned_for_entropy(spectra: Spectra) -> Spectra:
    """The same rows after cleaning, with weights for intensities."""
    offsets = np.zeros_like(spectra.offsets)
    mz, weights = np.empty_like(spectra.mz), np.empty_like(spectra.mz)
    CLEAN_TABLE.run(spectra, offsets, mz, weights, np.empty(longest_row(spectra), np.int64))
    return Spectra(offsets, mz[: offsets[-1]], weights[: offsets[-1]], spectra.precursor_mz)


def longest_row(spectra: Spectra) -> int:
    """The most peaks that any one spectrum has."""
    return int(np.diff(spectra.offsets).max(initial=0))
