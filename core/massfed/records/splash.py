"""SPLASH, the hashed identifier of a spectrum (Wohlgemuth et al. 2016)."""

import hashlib

import numpy as np

from massfed.spectrum import Floats

_EPSILON = 1e-7
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"


def splash(mz: Floats, intensity: Floats) -> str | None:
    """The SPLASH of a peak list, or None if it has no peak above zero."""
    if not len(mz) or (base_peak := intensity.max()) <= 0:
        return None
    scaled = intensity / base_peak * 100

    strongest = np.flatnonzero(scaled + _EPSILON >= 10)
    if len(strongest) > 10:
        strongest = strongest[np.lexsort((mz[strongest], -scaled[strongest]))[:10]]
    prefilter = int(_histogram(mz[strongest], scaled[strongest], base=3, width=5), 3)
    in_base_36 = "".join(_DIGITS[prefilter // 36**place % 36] for place in (3, 2, 1, 0))

    order = np.lexsort((-scaled, mz))
    pairs = np.empty((len(mz), 2), dtype=np.int64)
    pairs[:, 0] = (mz[order] + _EPSILON) * 1e6
    pairs[:, 1] = scaled[order] + _EPSILON
    listing = b"%d:%d " * len(mz) % tuple(pairs.ravel().tolist())
    digest = hashlib.sha256(listing[:-1]).hexdigest()[:20]

    return f"splash10-{in_base_36}-{_histogram(mz, scaled, base=10, width=100)}-{digest}"


def _histogram(mz: Floats, intensity: Floats, base: int, width: int) -> str:
    """A SPLASH histogram: ten wrapping bins of `width` m/z, each written as a digit in `base`."""
    bins = np.bincount((mz / width).astype(np.int64) % 10, intensity, 10).tolist()
    largest = max(bins)
    return "".join(_DIGITS[int(_EPSILON + (base - 1) * total / largest)] for total in bins)
