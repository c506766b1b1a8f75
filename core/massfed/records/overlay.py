"""The peaks of a merged spectrum."""

from collections.abc import Sequence

import numpy as np

from massfed.spectrum import BASE_PEAK, Floats


def overlay(
    spectra: Sequence[tuple[Floats, Floats]], instrument_type: str | None
) -> tuple[Floats, Floats]:
    """Overlay `(mz, intensity)` lists, each with a peak above zero, into one with base peak 999.

    Each source is scaled to its base peak, and the strongest peak of a cluster stands for it.
    """
    mz = np.concatenate([mz for mz, _ in spectra])
    intensity = np.concatenate([intensity / intensity.max() for _, intensity in spectra])
    accurate = any(analyser in (instrument_type or "").upper() for analyser in ("TOF", "FT"))
    order = np.argsort(mz, kind="stable")
    mz, intensity = mz[order], intensity[order]
    cluster = np.cumsum(np.diff(mz, prepend=0) > (0.005 if accurate else 0.3))
    strongest = np.lexsort((-intensity, cluster))[np.flatnonzero(np.diff(cluster, prepend=-1))]
    return mz[strongest], intensity[strongest] * BASE_PEAK
