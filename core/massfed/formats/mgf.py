"""Mascot generic format, as GNPS, MZmine, SIRIUS, msconvert and matchms write it."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import Header, canonical_key
from massfed.formats.peak_cells import (
    Lines,
    PeakCells,
    check_third_cell,
    is_mistyped_peak,
    not_a_peak,
)
from massfed.formats.read_log import ReadLog
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

_COMMENT_MARKS = "#;!/"
_PEAK_SEPARATOR = re.compile(r"\s*;\s*|,\s+|\s+")
_ANNOTATED_PEAK = re.compile(r"[^\s=]+\s+[^\s=]")
_INHERITED = (
    *("charge", "ion_mode", "instrument", "instrument_type"),
    *("ms_level", "authors", "license"),
)


def read_mgf(lines: Iterable[tuple[int, str]], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra in the numbered lines of an MGF file. Damaged ones go to the log."""
    defaults = Header()
    header, peaks = Header(), PeakCells()
    begun: int | None = None
    any_begun = failed = False
    number = 0
    for number, line in (rest := Lines(lines)):
        if not (line := line.strip(PADDING)):
            continue
        if begun and line[0].isdigit() and ("=" not in line or _ANNOTATED_PEAK.match(line)):
            if not (failed := failed or not _added_peak(peaks, line, number, log)):
                peaks.add_plain(rest)
            continue
        if line[0] in _COMMENT_MARKS and not (begun and is_mistyped_peak(line)):
            log.note_comment(line, number)
            continue
        label, equals, value = line.partition("=")
        keyword = line.upper().rstrip(",;").split()
        if keyword == ["BEGIN", "IONS"]:
            if begun and not failed:
                cause = f"the spectrum that begins at line {begun} has no END IONS"
                log.skip(InputError(cause, line=number))
            header, peaks, begun = Header(defaults), PeakCells(), number
            header.first_line, any_begun, failed = number, True, False
        elif keyword == ["END", "IONS"]:
            if not begun and not failed:
                log.skip(InputError("END IONS has no BEGIN IONS before it", line=number))
            elif not failed:
                with log.skipping(begun):
                    yield header.spectrum(*peaks.parse(), _feature_or_scan(header))
            begun, failed = None, False
        elif failed:
            continue
        elif begun and equals:
            header.add(label, value, number)
        elif begun:
            if not "END IONS".startswith(line.upper()):
                failed = not _added_peak(peaks, line, number, log)
        elif not any_begun and canonical_key(label[:100]) in _INHERITED:
            defaults.add(label, value, number)
        elif equals or not any_begun:
            # A title, or settings for a search engine.
            log.note_passed_over(line, number)
        else:
            cause = f"'{shorten(line)}' is outside BEGIN IONS and END IONS: is the file cut short?"
            log.skip(InputError(cause, line=number))
            failed = True
    if begun and not failed:
        cause = f"the spectrum that begins at line {begun} has no END IONS: the file is cut short"
        log.skip(InputError(cause, line=max(number, peaks.last_line)))


def _added_peak(peaks: PeakCells, line: str, number: int, log: ReadLog) -> bool:
    """Add the peak on one line, or else report its spectrum as damaged."""
    try:
        _add_peak(peaks, line, number)
    except InputError as error:
        log.skip(error)
        return False
    return True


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
