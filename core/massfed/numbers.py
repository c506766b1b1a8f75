"""Parsing and formatting numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Sequence

import numpy as np

from massfed.errors import InputError
from massfed.spectrum import Floats, peak_fault, sorted_peaks
from massfed.text import shorten

_GROUPED_BY_COMMAS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_GROUPED_BY_POINTS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_GROUPED_BY_BLANKS = re.compile(r"[1-9]\d{0,2}([ \xa0\u2009\u202f'’]\d{3})+([.,]\d+)?")


def parse_number(text: str) -> float | None:
    """Parse one finite number with a decimal point or comma. None for any other text."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def format_number(value: float, decimals: int = 6) -> str:
    """Plain decimal notation without float noise or trailing zeros."""
    text = f"{value:.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def format_exactly(value: float) -> str:
    """The shortest plain decimal notation that reads back as the same double."""
    text = str(value)
    return np.format_float_positional(value, trim="-") if "e" in text else text.removesuffix(".0")


def parse_peak_columns(
    mz: Sequence[str], intensity: Sequence[str], lines: Sequence[int], source: str | None
) -> tuple[Floats, Floats]:
    """Turn the cells of one peak table into sorted peaks.

    The table as a whole decides whether a comma marks decimals or thousands. Raises InputError
    with the line of a cell that is ambiguous, no number, or impossible for a peak.
    """
    try:
        return sorted_peaks(np.array(mz, dtype=np.float64), np.array(intensity, dtype=np.float64))
    except ValueError:
        pass
    mz, intensity = ([without_digit_groups(cell) for cell in cells] for cells in (mz, intensity))
    decimal_comma = _has_decimal_commas(mz, intensity, lines, source)
    peaks = np.empty((len(lines), 2))
    for row, line in enumerate(lines):
        for column, (name, cell) in enumerate((("m/z", mz[row]), ("intensity", intensity[row]))):
            try:
                peaks[row, column] = float(_with_decimal_point(cell, decimal_comma))
            except ValueError:
                cause = f"{name} '{shorten(cell)}' is not a number"
                raise InputError(cause, source=source, line=line) from None
        if fault := peak_fault(*peaks[row]):
            raise InputError(fault, source=source, line=line)
    return sorted_peaks(peaks[:, 0], peaks[:, 1])


def without_digit_groups(cell: str) -> str:
    """Remove the spaces or apostrophes that separate thousands, as in `1 234.5` and `1'234.5`.

    Any other text is left as it is.
    """
    found = _GROUPED_BY_BLANKS.fullmatch(cell)
    return cell.replace(found[1][0], "") if found else cell


def _has_decimal_commas(
    mz: Sequence[str], intensity: Sequence[str], lines: Sequence[int], source: str | None
) -> bool:
    """Whether the commas of a peak table mark decimals. Raises InputError if it cannot tell."""
    cells = [*mz, *intensity]
    if any("," in cell and not _GROUPED_BY_COMMAS.fullmatch(cell) for cell in cells):
        return True
    if any("." in cell and not _GROUPED_BY_POINTS.fullmatch(cell) for cell in cells):
        return False
    # An m/z of tens of thousands is no small molecule's, so its separator marks decimals.
    for cell in mz:
        if found := re.fullmatch(r"\d{2,}([.,])\d{3}", cell):
            return found[1] == ","
    for cell, line in zip(cells, [*lines, *lines], strict=True):
        if cell.count(",") == 1:
            cause = (
                f"the comma in '{cell}' could mark decimals or thousands; "
                "save the file with decimal points and no thousands separators"
            )
            raise InputError(cause, source=source, line=line)
    return False


def _with_decimal_point(cell: str, decimal_comma: bool) -> str:
    """Rewrite a cell with a decimal point and no thousands separators."""
    if not decimal_comma:
        return cell.replace(",", "") if _GROUPED_BY_COMMAS.fullmatch(cell) else cell
    if _GROUPED_BY_POINTS.fullmatch(cell):
        cell = cell.replace(".", "")
    return cell.replace(",", ".")
