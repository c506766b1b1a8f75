"""Spectra as SVG: thumbnails, and the picture that viewer.js takes over where scripts run."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from massfed.numbers import format_number
from massfed.scoring.entropy import MERGE_DA
from massfed.spectrum import Floats, Spectrum

_LABEL_CANDIDATES = 40
_CHARACTER_WIDTH = 6.5


@dataclass(frozen=True)
class Trace:
    """One spectrum of a plot."""

    spectrum: Spectrum
    label: str = ""
    matched_mz: Iterable[float] | None = None
    """The peaks to stress. With None, all are drawn alike."""
    notes: Mapping[int, str] = field(default_factory=dict)
    """Annotations by peak index."""
    shifted_mz: Iterable[float] = ()
    """Those of the matched peaks that pair by their loss, and not by their m/z."""

    def heights(self) -> Floats:
        """The intensities as shares of the base peak, from 0 to 1."""
        intensity = self.spectrum.intensity
        return intensity / (intensity.max(initial=0) or 1)

    def matched(self) -> NDArray[np.bool_]:
        """A mask of the peaks to stress. Without `matched_mz`, that is all of them."""
        mask = np.full(len(self.spectrum.mz), self.matched_mz is None)
        mask[peak_indexes(self.spectrum, self.matched_mz or ())] = True
        return mask


class _Axis(NamedTuple):
    """An m/z range from `low` to `high`, drawn between the x coordinates `left` and `right`."""

    low: float
    high: float
    left: float
    right: float

    def x(self, mz: Floats) -> Floats:
        return self.left + (mz - self.low) / (self.high - self.low) * (self.right - self.left)


def peak_indexes(spectrum: Spectrum, mzs: Iterable[float]) -> list[int]:
    """The index of the peak at each m/z or, where a score has merged several, of the highest.

    An m/z with no peak is left out.
    """
    indexes = []
    for mz in mzs:
        for reach in (1e-6, float(MERGE_DA)):
            start, end = np.searchsorted(spectrum.mz, (mz - reach, mz + reach))
            if start < end:
                indexes.append(int(start + spectrum.intensity[start:end].argmax()))
                break
    return indexes


def thumbnail(*traces: Trace) -> Markup:
    """A small SVG of one spectrum, or of two mirrored."""
    width, rise = 300, 58 if len(traces) == 1 else 36
    axis, base = _Axis(*mz_range(traces), 4, width - 4), rise + 14
    height = base + 3 if len(traces) == 1 else 2 * base
    shapes = [f'<path class="axis" d="M0 {base}H{width}"/>']
    for index, trace in enumerate(traces):
        shapes += _trace(trace, index, axis, base, -rise if index else rise, labels=3, decimals=2)
    return _svg("thumbnail", width, height + 16, [*shapes, *_scale(axis, height, 6)], traces)


def series_svg(traces: Sequence[Trace], links: Sequence[str], span: tuple[float, float]) -> Markup:
    """Spectra one below the other on a given m/z axis. Each one's label, at its left, is a link."""
    width, step, rise = 460, 48, 32
    axis, shapes = _Axis(*span, 62, width - 4), list[str]()
    for number, (trace, link) in enumerate(zip(traces, links, strict=True), 1):
        shapes.append(f'<path class="axis" d="M{axis.left} {number * step}H{width}"/>')
        shapes += _trace(trace, 0, axis, number * step, rise, labels=3, decimals=2)
        label = Markup('<a href="{}"><title>{}</title><text class="step" y="{}">{}</text></a>')
        shapes.append(label.format(link, trace.spectrum.id, number * step - 6, trace.label))
    bottom = len(traces) * step
    return _svg("series", width, bottom + 18, [*shapes, *_scale(axis, bottom, 8)], [], "group")


def _scale(axis: _Axis, y: int, most: int) -> Iterator[str]:
    """The marks and numbers of an m/z axis."""
    ticks = _ticks(axis, most)
    for mz, x in zip(ticks, axis.x(ticks), strict=True):
        yield f'<path class="axis" d="M{x:.1f} {y}v4"/>'
        yield f'<text x="{x:.1f}" y="{y + 15}">{format_number(mz)}</text>'


def plot_svg(traces: Sequence[Trace]) -> Markup:
    """A full-size SVG of one spectrum, two mirrored, or more stacked on one m/z axis."""
    width, mirrored = 960, len(traces) == 2
    rise = {1: 250, 2: 150}.get(len(traces), 90)
    axis, shapes, bottom = _Axis(*mz_range(traces), 20, width - 20), [], 0
    for index, trace in enumerate(traces):
        down = mirrored and index == 1
        base, bottom = bottom if down else bottom + rise + 40, bottom + rise + 40
        shapes.append(f'<path class="axis" d="M0 {base}H{width}"/>')
        shapes += _trace(trace, index, axis, base, -rise if down else rise, labels=12, decimals=4)
        y = bottom - 6 if down else base - rise - 24
        shapes.append(Markup('<text class="name" y="{}">{}</text>').format(y, trace.label))
    return _svg("plot", width, bottom + 24, [*shapes, *_scale(axis, bottom, 10)], traces)


def plot_data(traces: Sequence[Trace]) -> str:
    """What viewer.js draws from, as JSON."""
    described = [
        {
            "label": trace.label,
            "mz": trace.spectrum.mz.round(5).tolist(),
            "height": trace.heights().round(6).tolist(),
            "matched": None
            if trace.matched_mz is None
            else np.flatnonzero(trace.matched()).tolist(),
            "notes": {
                **trace.notes,
                **dict.fromkeys(peak_indexes(trace.spectrum, trace.shifted_mz), "shifted"),
            },
            "precursor": trace.spectrum.precursor_mz,
        }
        for trace in traces
    ]
    return msgspec.json.encode({"range": mz_range(traces), "traces": described}).decode()


def mz_range(traces: Sequence[Trace]) -> tuple[float, float]:
    """The m/z range that shows every peak and precursor, with a margin."""
    ends = [
        float(mz)
        for trace in traces
        for mz in (*trace.spectrum.mz[:1], *trace.spectrum.mz[-1:], trace.spectrum.precursor_mz)
        if mz
    ] or [100.0]
    margin = max((max(ends) - min(ends)) * 0.07, 5)
    return max(min(ends) - margin, 0.0), max(ends) + margin


def _ticks(axis: _Axis, most: int) -> Floats:
    """Up to so many round m/z values at which to mark the axis."""
    rough = (axis.high - axis.low) / most
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
    ticks: Floats = np.arange(math.ceil(axis.low / step) * step, axis.high, step, dtype=float)
    return ticks


def _trace(
    trace: Trace, index: int, axis: _Axis, base: int, rise: int, labels: int, decimals: int
) -> Iterator[str]:
    """The SVG of one spectrum's peaks, and of at most `labels` m/z labels that do not overlap.

    `base` is the y of the axis and `rise` the height of the base peak, negative for downwards.
    """
    x, heights, matched = axis.x(trace.spectrum.mz), trace.heights(), trace.matched()
    colour = "reference" if index else "query"
    stress = "" if trace.matched_mz is None else " matched"
    shifted = np.zeros(len(x), np.bool_)
    shifted[peak_indexes(trace.spectrum, trace.shifted_mz)] = True
    kinds = {"unmatched": ~matched, colour + stress: matched & ~shifted}
    for kind, chosen in (kinds | ({"shifted matched": shifted} if shifted.any() else {})).items():
        # One stick a pixel column keeps the picture small however many peaks there are.
        tallest = np.zeros(int(axis.right) + 2)
        np.maximum.at(tallest, np.rint(x[chosen]).astype(int), heights[chosen])
        sticks = (f"M{at} {base}v{-tallest[at] * rise:.1f}" for at in np.flatnonzero(tallest))
        yield f'<path class="peaks {kind}" d="{"".join(sticks)}"/>'
    taken: list[float] = []
    for peak in np.lexsort((-heights, ~matched))[:_LABEL_CANDIDATES]:
        if len(taken) == labels:
            break
        if heights[peak] < 0.03:
            continue
        text = format_number(trace.spectrum.mz[peak], decimals)
        reach = len(text) * _CHARACTER_WIDTH / 2 + 2
        start, end = np.searchsorted(x, (x[peak] - reach, x[peak] + reach))
        if heights[start:end].max() > heights[peak]:
            continue
        if all(abs(x[peak] - other) > 2 * reach for other in taken):
            taken.append(x[peak])
            y = base - heights[peak] * rise + (-4 if rise > 0 else 12)
            yield f'<text x="{x[peak]:.0f}" y="{y:.0f}">{text}</text>'


def _svg(
    kind: str,
    width: int,
    height: int,
    shapes: list[str],
    traces: Sequence[Trace],
    role: str = "img",
) -> Markup:
    names = " against ".join(trace.label for trace in traces if trace.label)
    return Markup(
        '<svg class="spectrum {}" viewBox="0 0 {} {}" role="{}" aria-label="{}">{}</svg>'
    ).format(kind, width, height, role, f"Mass spectrum {names}".strip(), Markup("".join(shapes)))
