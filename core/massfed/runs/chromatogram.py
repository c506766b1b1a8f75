"""Finding and integrating one peak of an ion chromatogram."""

from typing import NamedTuple

import numpy as np

from massfed.spectrum import Floats

FOOT = 0.01
"""A peak ends where it has fallen to this share of its height above the background,"""
VALLEY = 0.7
"""or in a valley that is this much lower than the signal on both sides,"""
MAX_HALF_WIDTH = 120.0
"""or this many seconds from its apex."""


class Peak(NamedTuple):
    """A chromatographic peak. Its apex, start and end are retention times in seconds."""

    apex: float
    start: float
    end: float
    area: float
    """Intensity × seconds, background included."""
    scans: int
    """How many of its scans hold the ion."""

    def overlaps(self, other: "Peak") -> bool:
        """Whether the two are one peak, and not neighbours that share a valley."""
        return other.start <= self.apex <= other.end or self.start <= other.apex <= self.end

    def coincides(self, other: "Peak") -> bool:
        """Whether each peak's apex lies within the other."""
        return other.start <= self.apex <= other.end and self.start <= other.apex <= self.end


class Chromatogram:
    """The intensity of one m/z over the scans of a run, in which peaks can be found."""

    def __init__(self, times: Floats, intensity: Floats) -> None:
        self._times = times
        self._intensity = intensity
        # Smoothing bridges a single scan that lacks the ion.
        self._smooth = np.convolve(np.pad(intensity, 1, "edge"), (0.25, 0.5, 0.25), "valid")
        self.background = float(np.partition(self._smooth, len(times) // 5)[len(times) // 5])

    def peak_at(self, time: float) -> Peak | None:
        """The peak on whose flank or top this time lies."""
        after = int(np.searchsorted(self._times, time))
        return self._peak_from(max(after - 1, 0), after + 1)

    def highest_peaks(self, share: float, most: int) -> list[Peak]:
        """Up to `most` peaks that reach this share of the highest one's height, highest first."""
        peaks: list[Peak] = []
        left, floor = self._smooth.copy(), share * self._smooth.max()
        for _ in range(4 * most):
            top = int(left.argmax())
            if left[top] <= floor or len(peaks) == most:
                break
            left[top] = 0
            if peak := self._peak_from(top, top + 1):
                left[(self._times >= peak.start) & (self._times <= peak.end)] = 0
                if not any(map(peak.overlaps, peaks)):
                    peaks.append(peak)
        return peaks

    def height_at(self, time: float) -> float:
        """The smoothed intensity at a time."""
        return float(np.interp(time, self._times, self._smooth))

    def _peak_from(self, first: int, last: int) -> Peak | None:
        """Climb from the highest scan in `first:last` to the apex of its peak, and integrate it."""
        if not self._smooth[first:last].any():
            return None
        apex = first + int(self._smooth[first:last].argmax())
        while True:
            start, end = self._edge(apex, -1), self._edge(apex, 1)
            top = start + int(self._smooth[start : end + 1].argmax())
            if self._smooth[top] <= self._smooth[apex]:
                break
            apex = top
        times, intensity = self._times[start : end + 1], self._intensity[start : end + 1]
        area = float(np.trapezoid(intensity, times))
        edges = float(times[0]), float(times[-1])
        scans = int(np.count_nonzero(intensity))
        return Peak(float(self._times[apex]), *edges, area, scans) if area > 0 else None

    def _edge(self, apex: int, step: int) -> int:
        """The index of the scan where a peak ends, before its apex (`step` -1) or after it (1)."""
        smooth, height = self._smooth, self._smooth[apex]
        foot = self.background + FOOT * (height - self.background)
        at = lowest = apex
        while 0 <= at + step < len(smooth):
            if abs(self._times[at + step] - self._times[apex]) > MAX_HALF_WIDTH:
                break
            at += step
            if smooth[at] <= foot:
                break
            if smooth[at] < smooth[lowest]:
                lowest = at
            elif smooth[lowest] < VALLEY * min(height, smooth[at]):
                return lowest
        return at
