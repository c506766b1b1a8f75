"""Dividing a whole ion chromatogram into peaks and background.

`chromatogram` climbs to the peak of an ion that is known to be there. Here nothing is known, so
the trace is cut once, at the valleys that noise cannot explain. Its peaks therefore never overlap.
"""

import math
from itertools import pairwise

import numpy as np

from massfed.runs.chromatogram import FOOT, MAX_HALF_WIDTH, VALLEY, Peak
from massfed.spectrum import Floats

MIN_RISE = 2.0
"""A peak is at least this many times as high as the baseline on each side,"""
MIN_SCANS = 3
"""and has the ion in this many scans."""
MIN_EXPECTED_RISE = 1.4
"""Enough where a peak is `expected`, because another sample has shown it."""
MAX_DROPOUT = 3
"""An ion that is absent for up to this many scans is taken to have been missed."""
NOISE_DEPTH = 4.5
"""A valley parts two peaks only if it is this many standard deviations of the noise deep,"""
NOTCH = 0.12
"""and, halfway down, at least this share of their joint width."""
RIPPLE_LEVEL, RIPPLE_WIDTH = 0.35, 0.08
"""A valley above this share of the lower top needs this share of the raised ground around it."""
CLEAR_RISE = 4.0
"""Below this rise, a peak must also stand out from the slow swell of its baseline."""
_SWELL_RISE = 6
_RIPPLE_DEPTH = 1.5
_NOISE_RISE = 3.0
_FLICKER_GAPS = 6
_NOISE_MARGIN = 8


class PickedTrace:
    """An ion chromatogram, cut at its valleys into parts that each hold a peak or background."""

    def __init__(self, times: Floats, intensity: Floats, expected: bool = False) -> None:
        self._times, self._raw, self._expected = times, intensity, expected
        padded = np.pad(_bridged(intensity), 1, "edge")
        self._smooth = np.convolve(padded, (0.25, 0.5, 0.25), "valid")
        self._cuts = self._valleys()
        self._peaks: dict[int, Peak | None] = {}

    def peaks_near(self, time: float, reach: float) -> list[Peak]:
        """The peaks of the parts that come within `reach` seconds of a time, in order."""
        first, last = np.searchsorted(self._times[self._cuts], (time - reach, time + reach))
        parts = range(max(first - 1, 0), min(max(last, 1), len(self._cuts) - 1))
        for part in parts:
            if part not in self._peaks:
                self._peaks[part] = self._peak(self._cuts[part], self._cuts[part + 1])
        return [peak for part in parts if (peak := self._peaks[part])]

    def has_signal(self, time: float) -> bool:
        """Whether the ion is present around a time, in enough scans to have made a peak."""
        at = int(np.searchsorted(self._times, time))
        around = self._raw[max(at - MIN_SCANS, 0) : at + MIN_SCANS]
        return int(np.count_nonzero(around)) >= MIN_SCANS

    def integrate(self, apex: float, start: float, end: float) -> Peak:
        """The peak between two given times."""
        inside = (self._times >= start) & (self._times <= end)
        area = float(np.trapezoid(self._raw[inside], self._times[inside]))
        return Peak(apex, start, end, area, int(np.count_nonzero(self._raw[inside])))

    def _valleys(self) -> list[int]:
        """The scans at which the trace is cut, with its first and last.

        Neighbouring parts are joined from the highest valley down, so that each valley is judged
        against the tops of whole peaks, and not against the nearest ripple.
        """
        smooth = self._smooth
        inner = smooth[1:-1]
        lows = np.flatnonzero((inner <= smooth[:-2]) & (inner < smooth[2:])) + 1
        cuts = [0, *lows.tolist(), len(smooth) - 1]
        # The height of the part that begins at each cut, and the cuts that remain beside each.
        heights = np.maximum.reduceat(smooth, cuts[:-1]).tolist()
        before, after = list(range(-1, len(cuts))), list(range(1, len(cuts) + 1))
        kept, ripples = set(cuts), [0.0] * len(cuts)
        for cut in (np.argsort(-smooth[lows], kind="stable") + 1).tolist():
            left, right = before[cut], after[cut]
            lower = min(heights[left], heights[cut])
            level = float(smooth[cuts[cut]])
            depth = math.log(lower / level) if level > RIPPLE_LEVEL * lower else math.inf
            # Between ragged parts, a valley must be clearly deeper than their own ripples.
            ragged = depth < _RIPPLE_DEPTH * (ripples[left] + ripples[cut])
            if ragged or not self._parts_peaks(cuts[left], cuts[cut], cuts[right], lower):
                ripples[left] = max(ripples[left], ripples[cut], depth if depth < math.inf else 0)
                heights[left] = max(heights[left], heights[cut])
                after[left], before[right] = right, left
                kept.remove(cuts[cut])
        return sorted(kept)

    def _parts_peaks(self, first: int, valley: int, last: int, lower_top: float) -> bool:
        """Whether a valley lies between two peaks, and is no ripple or notch in one."""
        level = self._smooth[valley]
        if level >= VALLEY * lower_top:
            return False
        high = first + np.flatnonzero(self._smooth[first : last + 1] >= (level + lower_top) / 2)
        at = int(np.searchsorted(high, valley))
        width = high[at] - high[at - 1]
        if width < NOTCH * (high[-1] - high[0]):
            return False
        # An unsteady spray makes ripples several scans long, which do not show as noise.
        if level > RIPPLE_LEVEL * lower_top:
            low = np.flatnonzero(self._smooth < level / 2)
            ground = low[low > valley].min(initial=len(self._smooth)) - low[low < valley].max(
                initial=0
            )
            if width < RIPPLE_WIDTH * ground:
                return False
        if not level:
            return True
        noise = self._noise(high[0], high[-1], level / 2)
        return math.log(lower_top / level) > NOISE_DEPTH * noise

    def _noise(self, first: int, last: int, floor: float) -> float:
        """The relative standard deviation from scan to scan, where the signal is above `floor`.

        The logarithm of a Gaussian is a parabola, so its third differences hold only noise.
        """
        raw = self._raw[max(first - _NOISE_MARGIN, 0) : last + _NOISE_MARGIN + 1]
        steps = np.diff(np.log(raw[raw > floor]), 3)
        if len(steps) < _NOISE_MARGIN:
            return 0.0
        return 1.4826 * float(np.median(np.abs(steps))) / math.sqrt(20)

    def _peak(self, first: int, last: int) -> Peak | None:
        """The peak between two cuts, or None if there is only background."""
        times, smooth = self._times, self._smooth
        top = first + int(smooth[first : last + 1].argmax())
        height = float(smooth[top])
        if np.count_nonzero(self._raw[first : last + 1]) < MIN_SCANS:
            return None
        baseline = self._baseline(top)
        if height <= (MIN_EXPECTED_RISE if self._expected else MIN_RISE) * baseline:
            return None
        doubtful = not self._expected and height < baseline * CLEAR_RISE
        if doubtful and height < baseline * self._swell(top) ** _SWELL_RISE:
            return None
        half = (height + baseline) / 2
        core = first + np.flatnonzero(smooth[first : last + 1] >= half)
        if height <= baseline * math.exp(_NOISE_RISE * self._noise(core[0], core[-1], 0)):
            return None
        foot = baseline + FOOT * (height - baseline)
        low = first + np.flatnonzero(smooth[first : last + 1] <= foot)
        start = max(times[low[low < core[0]].max(initial=first)], times[core[0]] - MAX_HALF_WIDTH)
        end = min(times[low[low > core[-1]].min(initial=last)], times[core[-1]] + MAX_HALF_WIDTH)
        # The highest scan of a ragged peak is anywhere on its top. The top's centre is steady.
        apex = np.average(times[core], weights=(smooth[core] - half) ** 2)
        peak = self.integrate(round(float(apex), 2), float(start), float(end))
        return peak if peak.scans >= MIN_SCANS else None

    def _sides(self, top: int) -> tuple[slice, slice]:
        """The scans before and after one, in which its baseline is sought."""
        time = self._times[top]
        first, last = np.searchsorted(self._times, (time - MAX_HALF_WIDTH, time + MAX_HALF_WIDTH))
        return slice(first, top + 1), slice(top, last + 1)

    def _swell(self, top: int) -> float:
        """How much the baseline drifts: its median over its 20th percentile, on the calmer side."""
        levels = [np.percentile(self._smooth[side], (20, 50)) for side in self._sides(top)]
        return float(min((middle / low for low, middle in levels if low), default=1.0))

    def _baseline(self, top: int) -> float:
        """The level that the signal keeps to around a scan: the higher of the two sides."""
        height, sides = self._smooth[top], self._sides(top)
        levels = [self._level(side) for side in sides]
        # A side that the run's start or end cuts short may never reach the baseline.
        for side, cut_short in enumerate((sides[0].start == 0, sides[1].stop > len(self._times))):
            other, seen = levels[1 - side], self._smooth[sides[side]]
            on_flank = np.mean(seen > (height + seen.min()) / 2) > 0.2 or len(seen) < MIN_SCANS
            falls = seen.min() < VALLEY * height or other < height / 10
            if cut_short and on_flank and falls and other < levels[side]:
                return other
        return max(levels)

    def _level(self, side: slice) -> float:
        """The level that the lowest fifth of some scans stay under."""
        values, present = self._smooth[side], self._raw[side] > 0
        # Background at the detection limit flickers, and its zeros are not its level.
        if present.mean() > 0.25 and (present[:-1] & ~present[1:]).sum() >= _FLICKER_GAPS:
            values = self._raw[side][present]
        return float(np.partition(values, len(values) // 5)[len(values) // 5])


def _bridged(intensity: Floats) -> Floats:
    """The intensities, with short runs of zeros replaced by a line between their neighbours."""
    present = np.flatnonzero(intensity)
    bridged = intensity.astype(np.float64)
    for left, right in pairwise(present.tolist()):
        if 1 < right - left <= MAX_DROPOUT + 1:
            step = (bridged[right] - bridged[left]) / (right - left)
            for at in range(left + 1, right):
                bridged[at] = bridged[at - 1] + step
    return bridged
