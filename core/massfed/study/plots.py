"""The geometry of the report's scatter plots. The template draws them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from massfed.numbers import format_number
from massfed.spectrum import Floats

LEFT, RIGHT, TOP, BOTTOM = 64, 500, 16, 340
"""The edges of the plotting area, in the units of the drawing."""
_LETTER_WIDTH, _LINE_HEIGHT = 6.5, 12


class Point(NamedTuple):
    """A point in the units of the drawing, and on which side its label stands."""

    x: float
    y: float
    label: str | None
    """None where it would cover another."""
    leftwards: bool


class Plot(NamedTuple):
    """A laid-out scatter plot. Each tick is a coordinate with its text."""

    points: list[Point]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def scatter(values: Floats, labels: Sequence[str]) -> Plot:
    """Lay out a scatter plot of the first two columns of `values`, with labels where they fit.

    Where there is only one column, the points lie on a line.
    """
    xs, x_ticks = _axis(values[:, 0].tolist(), LEFT, RIGHT)
    second = values[:, 1].tolist() if values.shape[1] > 1 else [0.0] * len(values)
    ys, y_ticks = _axis(second, BOTTOM, TOP)
    points = []
    covered = [(x - 5, x + 5, y) for x, y in zip(xs, ys, strict=True)]
    for x, y, label in zip(xs, ys, labels, strict=True):
        width = len(label) * _LETTER_WIDTH
        sides = {False: (x + 8, x + 8 + width), True: (x - 8 - width, x - 8)}
        free = [
            leftwards
            for leftwards, (start, end) in sides.items()
            if start > LEFT
            and end < RIGHT
            and not any(
                start < b and a < end and abs(y - at) < _LINE_HEIGHT for a, b, at in covered
            )
        ]
        if free:
            covered.append((*sides[free[0]], y))
        points.append(Point(x, y, label if free else None, bool(free and free[0])))
    return Plot(points, x_ticks, y_ticks)


def _axis(
    values: list[float], start: float, end: float
) -> tuple[list[float], list[tuple[float, str]]]:
    """Scale values to coordinates between `start` and `end`, and choose the axis's ticks."""
    low, high = min(0.0, *values), max(0.0, *values)
    margin = (high - low) * 0.12 or 1.0
    low, high = low - margin, high + margin

    def coordinate(value: float) -> float:
        return round(start + (value - low) / (high - low) * (end - start), 1)

    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * size for size in (1, 2, 5, 10) if (high - low) / (power * size) <= 7)
    ticks = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return list(map(coordinate, values)), [
        (coordinate(tick), format_number(tick, 10)) for tick in ticks
    ]
