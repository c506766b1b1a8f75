"""The geometry of a small ion chromatogram. The template draws it."""

from typing import NamedTuple

import numpy as np

from massfed.editor.standards.found import Candidate
from massfed.spectrum import Floats

LEFT, RIGHT, TOP, BASE = 4, 296, 16, 72
"""The edges of the plotting area, in the units of the drawing."""

_LABEL_ROOM = 30


class ChromatogramPlot(NamedTuple):
    """SVG paths of the trace, of the chosen peak's area, and of a mark for each joined scan."""

    line: str
    area: str
    marks: str
    ticks: list[tuple[float, str]]
    """The x coordinates and texts of the times at the ends and the apex."""


def chromatogram_plot(candidate: Candidate) -> ChromatogramPlot:
    times, intensity = candidate.chromatogram
    peak, first, last = candidate.peak.peak, float(times[0]), float(times[-1])

    def x(time: Floats | list[float]) -> Floats:
        return np.interp(time, (first, max(last, first + 1)), (LEFT, RIGHT)).round(1)

    def points(at: Floats) -> str:
        y = BASE - np.interp(at, times, intensity) / (intensity.max() or 1) * (BASE - TOP)
        return " ".join(f"{a},{b:.1f}" for a, b in zip(x(at), y, strict=True))

    within = np.r_[peak.start, times[(times > peak.start) & (times < peak.end)], peak.end]
    start, apex, end = x([peak.start, peak.apex, peak.end]).tolist()
    apex = min(max(apex, _LABEL_ROOM), RIGHT - _LABEL_ROOM)
    ticks = [(apex, f"{peak.apex / 60:.2f} min")]
    for at, time in ((LEFT + 10, first), (RIGHT - 10, last)):
        if abs(at - apex) > _LABEL_ROOM + 15:
            ticks.append((at, f"{time / 60:.1f}"))
    return ChromatogramPlot(
        f"M{points(times)}",
        f"M{start},{BASE} {points(within)} {end},{BASE}Z",
        "".join(f"M{at},2v9" for at in x([scan.time for scan in candidate.joined.scans])),
        ticks,
    )
