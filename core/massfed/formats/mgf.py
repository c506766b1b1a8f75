"""Mascot generic format, as GNPS, MZmine, SIRIUS, msconvert and matchms write it."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import Header
from massfed.formats.peak_cells import PeakCells, check_third_cell, is_mistyped_peak, not_a_peak
from massfed.formats.read_log import ReadLog
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

_COMMENT_MARKS = "#;!/"
_PEAK_SEPARATOR = re.compile(r"\s*;\s*|,\s+|\s+")
_ANNOTATED_PEAK = re.compile(r"[^\s=]+\s+[^\s=]")
_INHERITED = ("charge", "ion_mode", "instrument", "ms_level")


def read_mgf(lines: Iterable[tuple[int, str]], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra in the numbered lines of an MGF file. Raises InputError."""
    defaults = Header()
    header, peaks = Header(), PeakCells()
    begun: int | None = None
    number = 0
    for number, line in lines:
        if not (line := line.strip(PADDING)):
            continue
        if begun and line[0].isdigit() and ("=" not in line or _ANNOTATED_PEAK.match(line)):
            _add_peak(peaks, line, number)
            continue
        if line[0] in _COMMENT_MARKS and not (begun and is_mistyped_peak(line)):
            continue
        label, equals, value = line.partition("=")
        keyword = line.upper().rstrip(",;").split()
        if keyword == ["BEGIN", "IONS"]:
            if begun:
                cause = f"the spectrum that begins at line {begun} has no END IONS"
                raise InputError(cause, line=number)
            defaults.values = {k: v for k, v in defaults.values.items() if k in _INHERITED}
            header, peaks, begun = Header(defaults), PeakCells(), number
        elif keyword == ["END", "IONS"]:
            if not begun:
                raise InputError("END IONS has no BEGIN IONS before it", line=number)
            header.first_line = begun
            with log.skipping():
                yield header.spectrum(*peaks.parse(), _feature_or_scan(header))
            begun = None
        elif begun and equals:
            header.add(label, value, number)
        elif begun and "END IONS".startswith(line.upper()):
            continue
        elif begun:
            _add_peak(peaks, line, number)
        elif not header.values and not peaks:
            # Above the first spectrum stand a title, or settings for the whole file.
            defaults.add(label, value, number)
        elif not equals:
            cause = f"'{shorten(line)}' is outside BEGIN IONS and END IONS: is the file cut short?"
            raise InputError(cause, line=number)
    if begun:
        cause = f"the spectrum that begins at line {begun} has no END IONS: the file is cut short"
        raise InputError(cause, line=number)


def _add_peak(peaks: PeakCells, line: str, number: int) -> None:
    """Add the peak on one line. A third cell, the fragment's charge or annotation, is ignored."""
    cells = line.split()
    if len(cells) != 2 or cells[0][-1] in ",;":
        cells = [cell.strip() for cell in line.split("\t") if cell.strip()]
        if len(cells) < 2 or cells[0][-1] in ",;" or " " in cells[0] or cells[1][-1] in "+-":
            cells = _PEAK_SEPARATOR.split(line)
            check_third_cell(cells, number)
        if len(cells) == 1 and "." in line:
            cells = line.split(",")
        if len(cells) < 2:
            raise not_a_peak(line, number)
    peaks.add(cells[0], cells[1], number)


def _feature_or_scan(header: Header) -> str | None:
    """The feature id or else the scan number, to identify a spectrum that has no title."""
    scans = header.values.get("scans", "-")
    return header.values.get("feature_id") or (None if scans.startswith("-") else scans)
