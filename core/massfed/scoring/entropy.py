"""Entropy similarity (Li et al. 2021), with the default cleaning of Flash entropy search.

Flash cleans in single precision. Its thresholds are tested in single precision here too, so that
a peak that lies on one shares its fate there; the values themselves stay doubles.
"""

import numpy as np

from massfed.spectrum import Floats, Spectrum

PRECURSOR_GAP_DA = 1.6
"""Peaks must lie more than this far below the precursor."""
MERGE_DA = np.float32(0.05)
"""Peaks this close become one."""
NOISE = np.float32(0.01)
"""Peaks under this share of the highest are dropped."""
FLATTEN_BELOW = 3.0
"""A spectrum with less entropy than this, in nats, has its weak peaks raised."""


def entropy_peaks(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """The m/z and weight of each peak that is left after cleaning. The weights sum to 1."""
    kept = spectrum.intensity > 0
    if spectrum.precursor_mz is not None and spectrum.precursor_mz > PRECURSOR_GAP_DA:
        kept &= spectrum.mz.astype(np.float32) < np.float32(
            spectrum.precursor_mz - PRECURSOR_GAP_DA
        )
    mz, intensity = spectrum.mz[kept], spectrum.intensity[kept]
    if not len(mz):
        return mz, intensity
    while (np.diff(mz.astype(np.float32)) < MERGE_DA).any():
        mz, intensity = _merge_neighbours(mz, intensity)
    kept = intensity.astype(np.float32) >= NOISE * np.float32(intensity.max())
    shares = intensity / intensity[kept].sum()
    kept &= shares > 0
    weights = shares[kept]
    entropy = -(weights @ np.log(weights))
    if entropy < FLATTEN_BELOW:
        weights **= 0.25 + 0.25 * entropy
        weights /= weights.sum()
    return mz[kept], weights


def entropy_gain(a: Floats, b: Floats) -> Floats:
    """What a pair of peaks with these weights adds to the similarity."""
    gain: Floats = ((a + b) * np.log2(a + b) - a * np.log2(a) - b * np.log2(b)) / 2
    return gain


def _merge_neighbours(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Merge peaks that lie within `MERGE_DA` of each other, in one pass.

    Each peak in turn, highest first, absorbs its neighbours and moves to their centroid.
    """
    mz, intensity, single = mz.copy(), intensity.copy(), mz.astype(np.float32)
    close = np.diff(single) <= MERGE_DA
    crowded = np.flatnonzero(np.append(close, False) | np.append(False, close))
    for peak in crowded[np.argsort(-intensity[crowded], kind="stable")].tolist():
        if not intensity[peak]:
            continue
        start, end = peak, peak + 1
        while start and single[peak] - single[start - 1] <= MERGE_DA:
            start -= 1
        while end < len(mz) and single[end] - single[peak] <= MERGE_DA:
            end += 1
        total = moment = 0.0
        for other in range(start, end):
            total += intensity[other]
            moment += intensity[other] * (mz[other] - mz[peak])
        intensity[start:end] = 0
        intensity[peak] = total
        mz[peak] += moment / total
        single[peak] = mz[peak]
    return mz[intensity > 0], intensity[intensity > 0]
