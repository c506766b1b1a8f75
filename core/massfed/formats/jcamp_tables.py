"""The points of a JCAMP-DX table: pairs, or evenly spaced intensities."""

import re
from typing import NamedTuple

import numpy as np

from massfed.errors import InputError
from massfed.formats.peak_cells import MAX_TEXT_PEAKS, PeakCells, not_a_peak, too_many_peaks
from massfed.formats.sections import Line
from massfed.numbers import parse_number
from massfed.spectrum import Floats, sorted_peaks
from massfed.text import shorten

# An exponent without a sign could also be a digit of the compressed forms.
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]\d{1,3})?")
_COMPRESSED = re.compile(r"[\d\s.+\-@%A-Za-s]+")
_GROUPS = re.compile(r"\((XY[WM]?)(?:\.\.+\1)?\)")


class Labelled(NamedTuple):
    """One `##LABEL=value` record of JCAMP-DX."""

    key: str
    """The label's letters and digits, in capitals."""
    label: str
    value: str
    line: int
    rest: list[Line]
    """The lines that continue it."""


def table_points(table: Labelled, block: dict[str, Labelled]) -> tuple[Floats, Floats]:
    """The m/z and intensity of a block's table. Raises InputError for a form that is not read."""
    form = "".join(table.value.upper().split())
    x_factor, y_factor = _number(block, "XFACTOR") or 1, _number(block, "YFACTOR") or 1
    with np.errstate(all="ignore"):
        if groups := _GROUPS.match(form):
            mz, intensity = _grouped(table.rest, len(groups[1]))
            mz = mz * x_factor
        elif form.startswith("(X++(Y..Y))"):
            mz, intensity = _evenly_spaced(table, block, x_factor)
        else:
            cause = f"massfed does not read JCAMP-DX tables of the form '{shorten(table.value)}'"
            raise InputError(f"{cause}; export (XY..XY)", line=table.line)
        _check_count(len(mz), table, block)
        return sorted_peaks(mz, intensity * y_factor)


def _grouped(lines: list[Line], size: int) -> tuple[Floats, Floats]:
    """The points of `55,4000 67,4500`, where each may have a width as its third number."""
    peaks = PeakCells()
    for number, text in lines:
        cells = re.sub(r"[,;()]", " ", text).split()
        if len(cells) % size:
            raise not_a_peak(text, number)
        for mz, intensity in zip(cells[::size], cells[1::size], strict=True):
            peaks.add(mz, intensity, number)
    return peaks.parse()


def _evenly_spaced(
    table: Labelled, block: dict[str, Labelled], x_factor: float
) -> tuple[Floats, Floats]:
    """The points of lines that each give an m/z, and the intensities from there on."""
    starts: list[tuple[int, int, float]] = []
    heights: list[float] = []
    for number, text in table.rest:
        cells = _NUMBER.findall(text)
        if _NUMBER.sub("", text).strip(" \t,;") or len(cells) < 2:
            if _COMPRESSED.fullmatch(text) and re.search(r"[@%A-Za-s]", text):
                raise InputError(
                    "massfed does not read compressed JCAMP-DX (ASDF: SQZ, DIF, DUP); "
                    "export plain numbers (AFFN) or a PEAK TABLE",
                    line=number,
                )
            raise not_a_peak(text, number)
        starts.append((number, len(heights), float(cells[0]) * x_factor))
        heights += map(float, cells[1:])
        if len(heights) > MAX_TEXT_PEAKS:
            raise too_many_peaks(number)
    _check_count(len(heights), table, block)
    if len(starts) == len(heights):
        return np.array([x for *_, x in starts]), np.maximum(heights, 0)
    first, last = _number(block, "FIRSTX") or starts[0][2], _number(block, "LASTX")
    step = _number(block, "DELTAX") if last is None else (last - first) / (len(heights) - 1)
    if not step:
        raise InputError("the table needs ##LASTX or ##DELTAX", line=table.line)
    for number, at, x in starts:
        # Writers round a line's m/z, some to whole numbers.
        if not abs(first + at * step - x) <= max(abs(step), abs(x_factor)):
            cause = f"the line starts at m/z {x:g}, but the points before it end elsewhere"
            raise InputError(cause, line=number)
    return np.asarray(first + step * np.arange(len(heights)), np.float64), np.maximum(heights, 0)


def _check_count(count: int, table: Labelled, block: dict[str, Labelled]) -> None:
    """Raise InputError if ##NPOINTS disagrees. Beside a profile, it counts that and not peaks."""
    beside_profile = table.key == "PEAKTABLE" and block.keys() & {"XYDATA", "XYPOINTS"}
    if not beside_profile and (stated := _number(block, "NPOINTS")) not in (None, count):
        cause = f"the table has {count:,} points but ##NPOINTS says {stated:g}: is it cut short?"
        raise InputError(cause, line=table.rest[-1][0] if table.rest else table.line)


def _number(block: dict[str, Labelled], key: str) -> float | None:
    if key not in block or not block[key].value:
        return None
    if (number := parse_number(block[key].value)) is None:
        cause = f"##{key} '{shorten(block[key].value)}' is not a number"
        raise InputError(cause, line=block[key].line)
    return number
