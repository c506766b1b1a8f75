"""Summing a scan over ion mobility, where one ion gives a point at each mobility it was seen at."""

import numpy as np

from massfed.spectrum import Floats, sorted_peaks

SAME_ION_DA = 0.005
SAME_ION_PPM = 20
"""How far one ion's points may lie apart; the wider of the two counts."""

_CELLS = 4


def summed_over_mobility(mz: Floats, intensity: Floats, profile: bool) -> tuple[Floats, Floats]:
    """One peak for each ion, with its points' summed intensity at their weighted mean m/z.

    Of a profile, only points of equal m/z are summed, which leaves a profile.
    """
    mz, intensity = sorted_peaks(mz, intensity)
    if not profile:
        mz, intensity = mz[intensity > 0], intensity[intensity > 0]
    if not len(mz):
        return mz, intensity
    if profile:
        starts = np.flatnonzero(np.r_[True, np.diff(mz) > 0])
        return mz[starts], np.add.reduceat(intensity, starts)
    starts = _ion_starts(mz, intensity)
    total = np.add.reduceat(intensity, starts)
    return np.add.reduceat(mz * intensity, starts) / total, total


def _ion_starts(mz: Floats, intensity: Floats) -> np.ndarray:
    """The index of each ion's first point.

    Ions part at gaps, and midway between two maxima, so that noise cannot chain them together.
    """
    # On this scale the tolerance is 1 at every m/z.
    knee = SAME_ION_DA / (SAME_ION_PPM * 1e-6)
    scaled = np.minimum(mz, knee) / SAME_ION_DA
    scaled += np.log(np.maximum(mz, knee) / knee) / (SAME_ION_PPM * 1e-6)
    cells, firsts = np.unique(np.floor(scaled * _CELLS), return_index=True)
    height = np.add.reduceat(intensity, firsts)
    is_top = np.ones(len(cells), dtype=bool)
    for shift in range(1, _CELLS + 1):
        far = cells[shift:] - cells[:-shift] > _CELLS
        is_top[:-shift] &= far | (height[:-shift] >= height[shift:])
        is_top[shift:] &= far | (height[shift:] > height[:-shift])
    after_gap = np.r_[True, np.diff(cells) > _CELLS]
    tops = np.flatnonzero(is_top)
    joined = np.diff(np.cumsum(after_gap)[tops]) == 0
    middles = (cells[tops[:-1]] + cells[tops[1:]])[joined] / 2
    after_gap[np.searchsorted(cells, middles, side="right")] = True
    return firsts[after_gap]
