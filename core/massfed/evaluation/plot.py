"""Line charts over the unit square, as SVG."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
_LEFT, _TOP, _SIDE, _LEGEND = 60, 44, 360, 220


class Line(NamedTuple):
    """One series of a chart. `colour` is an index into the palette."""

    label: str
    points: Sequence[tuple[float, float]]
    colour: int
    dashed: bool = False


class Chart(NamedTuple):
    """A line chart whose axes both run from 0 to 1. `diagonal` adds the line y = x."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    diagonal: bool = False

    def svg(self) -> str:
        width, height = _LEFT + _SIDE + _LEGEND, _TOP + _SIDE + 52
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="13">',
            f"<title>{escape(self.title)}</title>",
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            f'<text x="{_LEFT}" y="24" font-weight="bold">{escape(self.title)}</text>',
            *self._axes(),
            *(part for row, line in enumerate(self.lines) for part in _drawn(row, line)),
            "</svg>",
        ]
        return "\n".join(parts) + "\n"

    def _axes(self) -> Iterator[str]:
        for tick in (step / 5 for step in range(6)):
            yield _path([_to_pixels(tick, 0), _to_pixels(tick, 1)], 'stroke="#e4e4e4"')
            yield _path([_to_pixels(0, tick), _to_pixels(1, tick)], 'stroke="#e4e4e4"')
            x, y = _to_pixels(tick, tick)
            yield f'<text x="{x}" y="{_TOP + _SIDE + 18}" text-anchor="middle">{tick:g}</text>'
            yield f'<text x="{_LEFT - 8}" y="{y + 4}" text-anchor="end">{tick:g}</text>'
        if self.diagonal:
            yield _path([_to_pixels(0, 0), _to_pixels(1, 1)], 'stroke="#888"')
        x, y = _to_pixels(0.5, 0.5)
        for transform, label in (
            (f"translate({x} {_TOP + _SIDE + 40})", self.x_label),
            (f"translate(20 {y}) rotate(-90)", self.y_label),
        ):
            yield f'<text transform="{transform}" text-anchor="middle">{escape(label)}</text>'


def _drawn(row: int, line: Line) -> Iterator[str]:
    """The SVG of a line, its points, and its entry in this row of the legend."""
    colour = _COLOURS[line.colour % len(_COLOURS)]
    style = f'stroke="{colour}" stroke-width="2"' + ' stroke-dasharray="6 4"' * line.dashed
    pixels = [_to_pixels(*point) for point in line.points]
    yield _path(pixels, style)
    yield from (f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in pixels)
    x, y = _LEFT + _SIDE + 16, _TOP + 10 + 22 * row
    yield _path([(x, y), (x + 26, y)], style)
    yield f'<text x="{x + 34}" y="{y + 4}">{escape(line.label)}</text>'


def _to_pixels(x: float, y: float) -> tuple[float, float]:
    """Convert a point of the unit square to SVG coordinates."""
    return round(_LEFT + x * _SIDE, 1), round(_TOP + (1 - y) * _SIDE, 1)


def _path(pixels: Sequence[tuple[float, float]], style: str) -> str:
    points = " ".join(f"{x},{y}" for x, y in pixels)
    return f'<polyline points="{points}" fill="none" {style}/>'
