"""Breakdown curves as SVG."""

from markupsafe import Markup

from massfed.api.compound import Series
from massfed.numbers import format_number

_WIDTH, _HEIGHT = 460, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 36, 372, 8, 116
_TICK_ROOM = 22


def breakdown_svg(series: Series) -> Markup:
    """Each ion's share of the intensity against the energy, with a key at the right."""
    low, high = series.energies[0], series.energies[-1]
    xs = [_LEFT + (energy - low) / (high - low) * (_RIGHT - _LEFT) for energy in series.energies]
    shapes, last = [], float("-inf")
    for share in (0, 0.5, 1):
        y = _BOTTOM - share * (_BOTTOM - _TOP)
        shapes.append(f'<path class="{"grid" if share else "axis"}" d="M{_LEFT} {y}H{_RIGHT}"/>')
        shapes.append(f'<text class="scale" x="{_LEFT - 4}" y="{y + 4}">{share:.0%}</text>')
    for energy, x in zip(series.energies, xs, strict=True):
        if x - last >= _TICK_ROOM:
            shapes.append(
                f'<text x="{(last := x):.0f}" y="{_BOTTOM + 14}">{format_number(energy, 1)}</text>'
            )
    unit = series.unit or "no unit stated"
    shapes.append(
        f'<text x="{(_LEFT + _RIGHT) // 2}" y="{_HEIGHT - 4}">Collision energy ({unit})</text>'
    )
    for number, curve in enumerate(series.curves):
        ys = (_BOTTOM - share * (_BOTTOM - _TOP) for share in curve.shares)
        points, y = (
            "L".join(f"{x:.0f} {y:.1f}" for x, y in zip(xs, ys, strict=True)),
            14 + 18 * number,
        )
        shapes.append(f'<path class="curve c{number}" d="M{points}M{_RIGHT + 12} {y}h22"/>')
        shapes.append(
            f'<text class="key" x="{_RIGHT + 38}" y="{y + 4}">{format_number(curve.mz, 3)}</text>'
        )
    return Markup(
        f'<svg class="spectrum breakdown" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="Breakdown curves">{"".join(shapes)}</svg>'
    )
