"""Centroiding: reducing a profile scan, which has many points a peak, to one point a peak."""

import numpy as np

from massfed.spectrum import Floats

_WIDEST_STEP = 0.3
"""In Da. No instrument samples a profile more coarsely."""
_TALLEST = 5


def looks_like_profile(mz: Floats, intensity: Floats) -> bool:
    """Whether most of the tallest peaks are smooth hills of five evenly spaced points."""
    if len(mz) < 5 or (mz[4:] - mz[:-4]).min() >= 4 * _WIDEST_STEP:
        return False
    inner = intensity[1:-1]
    tops = np.flatnonzero((inner > intensity[:-2]) & (inner >= intensity[2:])) + 1
    tops = tops[(tops >= 2) & (tops < len(mz) - 2)]
    if not len(tops):
        return False
    tops = tops[np.argsort(-intensity[tops])[:_TALLEST]]
    around = tops[:, None] + np.arange(-2, 3)
    steps, heights = np.diff(mz[around]), intensity[around]
    hills = (
        (steps.max(axis=1) < np.minimum(_WIDEST_STEP, 1.2 * steps.min(axis=1)))
        & (heights[:, 0] < heights[:, 1])
        & (heights[:, 4] < heights[:, 3])
        & (np.minimum(heights[:, 1], heights[:, 3]) > 0.1 * heights[:, 2])
    )
    return bool(heights[hills, 2].sum() > 0.5 * max(heights[:, 2].sum(), intensity.max()))


def centroid(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Centroid a profile: for each peak, the weighted mean m/z of its upper half, and its height.

    A peak ends at a local minimum of the intensity, or at a gap in the m/z values.
    """
    if len(mz) < 2:
        return mz[intensity > 0], intensity[intensity > 0]
    steps, slopes = np.diff(mz), np.diff(intensity)
    beside = np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
    # Writers drop the zeros between hills, which leaves a gap.
    gap = (steps > _WIDEST_STEP) | ((steps > 3 * beside) & (beside > 0))
    slopes[gap] = 1
    # Across a flat stretch, the slope before it still counts.
    last_slope = slopes[np.maximum.accumulate(np.where(slopes != 0, np.arange(len(slopes)), 0))]
    valley = (slopes > 0) & np.r_[False, last_slope[:-1] < 0]
    first = np.r_[True, gap | valley]
    starts, hill = np.flatnonzero(first), np.cumsum(first) - 1

    height = np.maximum.reduceat(intensity, starts)
    weight = np.maximum(intensity - height[hill] / 2, 0)
    total = np.add.reduceat(weight, starts)
    real = total > 0
    return np.add.reduceat(weight * mz, starts)[real] / total[real], height[real]
