"""The peak weights of the cosine scores."""

import numpy as np

from massfed.spectrum import BASE_PEAK, Floats, Spectrum


def cosine_peaks(
    spectrum: Spectrum, powers: tuple[float, float], cutoff: float, below_mz: float = np.inf
) -> tuple[Floats, Floats]:
    """The m/z and weight of each peak that a cosine uses. The weights have unit length.

    A weight is `intensity ** powers[0] * mz ** powers[1]`. Peaks of no intensity, under `cutoff`
    (base peak = 999) or not under `below_mz` take no part, in the norm either.
    """
    mz, intensity = spectrum.mz, spectrum.intensity
    base_peak = intensity.max(initial=0.0)
    # Multiplied out, so that whole numbers on the cutoff are kept exactly.
    kept = (intensity > 0) & (intensity * BASE_PEAK >= cutoff * base_peak) & (mz < below_mz)
    weights = (intensity[kept] / base_peak) ** powers[0] * mz[kept] ** powers[1]
    norm = np.sqrt(weights @ weights)
    return (mz[kept], weights / norm) if norm else (mz[:0], weights[:0])
