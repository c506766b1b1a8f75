"""Weighing the peaks of one spectrum, or of a table: `massfed.scoring`, compiled."""

import math

import numpy as np
from numba import types

from massfed.scoring.compiled import SPECTRA, Spectra, longest_row, weigh_for_entropy
from massfed.scoring.kernel_compiler import Kernel, subroutine, unsigned
from massfed.spectrum import BASE_PEAK, Floats
from massfed_node.spectrum_index.layout import Integers, Weighting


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
