"""Combining the peaks of several spectra into those of one merged spectrum."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from massfed.spectrum import BASE_PEAK, Floats

# In Da: the gap that parts two ions, and the most that one ion's peaks may span.
_ACCURATE = 0.01, 0.04
_NOMINAL = 0.3, 1.0


def overlay(spectra: Sequence[tuple[Floats, Floats]], accurate: bool) -> tuple[Floats, Floats]:
    """Overlay `(mz, intensity)` lists, each with a peak above zero, into one with base peak 999.

    Each source is scaled to its base peak. An ion's height is the square of the mean of its roots
    over the sources: the default score weighs peaks by their roots, so this lies amid the sources
    as that score sees them. Taking the highest instead makes every energy's base peak equally
    tall, and ranks the right compound first less often.
    """
    mz = np.concatenate([mz for mz, _ in spectra])
    height = np.concatenate([intensity / intensity.max() for _, intensity in spectra])
    source = np.repeat(np.arange(len(spectra)), [len(mz) for mz, _ in spectra])
    order = np.argsort(mz, kind="stable")
    order = order[height[order] > 0]
    mz, height, source = mz[order], height[order], source[order]

    ion = ion_numbers(mz, height, accurate)
    ions = ion[-1] + 1
    by_source = np.bincount(ion * len(spectra) + source, height, ions * len(spectra))
    merged = np.sqrt(by_source).reshape(ions, -1).sum(axis=1) ** 2
    centres = np.bincount(ion, mz * height) / np.bincount(ion, height)
    return centres, merged / merged.max() * BASE_PEAK


def ion_numbers(mz: Floats, height: Floats, accurate: bool) -> NDArray[np.int64]:
    """For the pooled peaks of several spectra, in ascending m/z, which ion each is, from 0."""
    gap, span = _ACCURATE if accurate else _NOMINAL
    parted = np.concatenate(([True], mz[1:] - mz[:-1] > gap))
    cluster = parted.cumsum() - 1
    # Dense peaks chain from one ion to the next, so a cluster is cut into cells around its top.
    highest = mz[np.lexsort((-height, cluster))[parted]]
    cell = np.rint((mz - highest[cluster]) / span)
    parted[1:] |= cell[1:] != cell[:-1]
    return parted.cumsum(dtype=np.int64) - 1
