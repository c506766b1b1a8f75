"""Tables with one spectrum a row and its peaks in `mzs` and `intensities`, as MassSpecGym's."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import Header
from massfed.formats.peak_cells import MAX_TEXT_PEAKS, too_many_peaks
from massfed.formats.read_log import ReadLog
from massfed.numbers import parse_peak_columns
from massfed.spectrum import Spectrum
from massfed.text import PADDING

MAX_TITLE_ROWS = 20

_PEAK_COLUMNS = ("mzs", "intensities")
_LIST_SEPARATOR = re.compile(r"[,;\s]+")
_MAX_HEADING_LENGTH = 10_000


def is_massspecgym(text: str) -> bool:
    """Whether the start of a file has the heading of such a table, above rows that hold lists."""
    lines = text.split("\n", MAX_TITLE_ROWS + 1)[: MAX_TITLE_ROWS + 1]
    for position, line in enumerate(lines):
        if heading := _heading(line):
            delimiter, names = heading
            rows = (_cells(row, delimiter) for row in lines[position + 1 :])
            lists = (row[names.index("mzs")] for row in rows if len(row) > names.index("mzs"))
            # A plain peak list may have the same two names.
            return "identifier" in names or any(re.search(r"\.\d+[, ]+\d", each) for each in lists)
    return False


def read_massspecgym(lines: Iterable[tuple[int, str]], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra in the numbered lines of a table. Damaged rows go to the log."""
    heading = None
    for number, line in lines:
        if not line.strip(PADDING + ',;"'):
            continue
        if heading is None:
            if not (heading := _heading(line)):
                log.note_passed_over(line, number)
        elif _heading(line) != heading:
            with log.skipping(number):
                yield _spectrum(heading[1], _cells(line, heading[0]), number)


def _heading(line: str) -> tuple[str, list[str]] | None:
    """The delimiter and the column names, if this is the table's heading."""
    if len(line) < _MAX_HEADING_LENGTH and "mzs" in line.lower():
        for delimiter in "\t,;":
            names = [name.lower() for name in _cells(line, delimiter)]
            if set(names) >= set(_PEAK_COLUMNS):
                return delimiter, names
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    """Split a row. The csv module's limit on a cell is global, and too low for long spectra."""
    if '"' not in line:
        return [cell.strip(PADDING) for cell in line.split(delimiter)]
    cell = rf'{delimiter}(?: *+"((?:[^"]++|"")*+)" *(?={delimiter}|$)|([^{delimiter}]*))'
    found = re.findall(cell, delimiter + line)
    return [(quoted.replace('""', '"') or bare).strip(PADDING) for quoted, bare in found]


def _spectrum(names: list[str], cells: list[str], line: int) -> Spectrum:
    if any(cells[len(names) :]) or any(names[len(cells) :]):
        cause = f"the row has {len(cells)} cells but the heading has {len(names)}"
        raise InputError(cause + (": is it cut short?" if len(cells) < len(names) else ""))
    header = Header()
    for name, cell in zip(names, cells, strict=False):
        if name not in _PEAK_COLUMNS:
            header.add(name, cell, line)
    header.first_line = line
    mz, intensity = (_numbers(cells[names.index(name)]) for name in _PEAK_COLUMNS)
    if len(mz) != len(intensity):
        raise InputError(f"the row has {len(mz)} m/z values but {len(intensity)} intensities")
    if len(mz) > MAX_TEXT_PEAKS:
        raise too_many_peaks(line)
    return header.spectrum(*parse_peak_columns(mz, intensity, [line] * len(mz), None))


def _numbers(cell: str) -> list[str]:
    return [number for number in _LIST_SEPARATOR.split(cell.strip("[]")) if number]
