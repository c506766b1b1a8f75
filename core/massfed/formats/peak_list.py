"""Peak lists as people paste them and spreadsheets save them."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, pairwise

from massfed.errors import InputError
from massfed.formats.columns import (
    Columns,
    Row,
    check_unknown_heading,
    is_heading,
    named_columns,
    split_cells,
    unnamed_columns,
)
from massfed.formats.detection import FORMAT_NAMES
from massfed.formats.feature_tables import check_not_feature_heading, check_one_time
from massfed.formats.inline_pairs import inline_pairs
from massfed.formats.journal_peaks import MAX_JOURNAL_CHARACTERS, journal_peaks
from massfed.formats.peak_cells import (
    MAX_TEXT_PEAKS,
    PeakCells,
    is_mistyped_peak,
    not_a_peak,
    too_many_peaks,
)
from massfed.formats.read_log import ReadLog
from massfed.formats.sections import Line
from massfed.formats.title_rows import Titles, note_passed_over
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

MAX_TITLE_ROWS = 200
MAX_CHARACTERS = 2**25

_MAX_LINES_PER_CELL = 20
_FEATURE_HEADING_ROWS = 30
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" ")}

_STARTS_WITH_NUMBER = re.compile(
    r"""[\s,;|"'(\[{]*([-+−]?\.?\d[\d.,eE+-]*|nan|inf)(?![^\s,;:|"'])"""
)
_TOTALS = re.compile(r"\W*((grand |sub)?totals?|sum|mean|average)\b", re.IGNORECASE)


def read_peak_list(lines: Iterable[Line], log: ReadLog) -> Iterator[Spectrum]:
    """Read a peak list as one spectrum or, if a column names scans or precursors, one for each."""
    filled = _rows(lines)
    head = _first_rows(filled)
    if printed := journal_peaks(head):
        count, lead_in, printed_peaks = printed
        if re.search(r"\d\d[.,]\d|\][+-]", lead_in):
            note_passed_over(lead_in, head[count][0], log)
        yield Titles(head[:count], log).header().spectrum(*printed_peaks.parse())
        return
    above, heading, body = _split_sections(chain(head, filled), log)
    below: list[Line] = []
    while len(body) > 1 and len(below) < MAX_TITLE_ROWS and _is_footer(body[-1][1]):
        below.insert(0, body.pop())
    titles = Titles(above + [row for row in below if not _TOTALS.match(row[1])], log)
    # Under a heading of three columns, `0;65,03;50` is no two pairs.
    in_columns = heading and heading[1].count(";") == body[0][1].count(";") > 1
    if not in_columns and (peaks := inline_pairs(body)):
        yield titles.header().spectrum(*peaks.parse())
        return
    delimiter = _delimiter(body, heading)
    rows = [Row(number, text, split_cells(text, delimiter)) for number, text in body]
    names = split_cells(heading[1].lstrip("#"), delimiter) if heading else []
    if heading and (columns := named_columns(names, rows, delimiter)):
        titles.check_count(len(rows))
        for name in columns.unused:
            text = f"the column '{shorten(name)}' was not understood, and is not used"
            log.note(text, heading[0])
        yield from _spectra(rows, columns, titles, log)
    else:
        for number, text in above[-1:]:
            check_unknown_heading(
                Row(number, text, split_cells(text, delimiter)), len(rows[0].cells)
            )
        rows = [row._replace(cells=_without_empty_margin(row.cells, rows[0])) for row in rows]
        yield from _spectra(rows, unnamed_columns(rows, delimiter), titles, log)


def _rows(lines: Iterable[Line]) -> Iterator[Line]:
    """The lines that are not blank, joined where a quoted cell runs over several."""
    start, row = 0, ""
    for number, text in lines:
        text = text if text.isascii() else text.translate(_FULL_WIDTH)
        text = text.rstrip(PADDING).lstrip(" \ufeff\xa0")
        start, row = (start, f"{row} {text}") if row else (number, text)
        if row.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', row):
            if number - start > _MAX_LINES_PER_CELL:
                break
            continue
        if row.strip(',;"\t |-='):
            yield start, row
        row = ""
    if row:
        raise InputError("a quoted cell is never closed", line=start)


def _first_rows(rows: Iterator[Line]) -> list[Line]:
    """Take rows until they end, or hold more text than a journal's peak list may have."""
    head, size = [], 0
    for row in rows:
        head.append(row)
        if (size := size + len(row[1])) > MAX_JOURNAL_CHARACTERS:
            break
    return head


def _split_sections(
    rows: Iterable[Line], log: ReadLog
) -> tuple[list[Line], Line | None, list[Line]]:
    """Split the rows into titles, the heading that names the columns (if any), and peaks."""
    kept: list[Line] = []
    first_peak = heading = None
    size = 0
    for number, text in rows:
        if len(kept) < _FEATURE_HEADING_ROWS and not text[:1].isdigit():
            check_not_feature_heading(text, number, is_heading(text))
        if (
            len(kept) <= MAX_TITLE_ROWS
            and is_heading(text)
            and (heading is None or first_peak == len(kept))
        ):
            # Whatever stands above the column names is a title, unless it is many numbers.
            if first_peak is None or len(kept) - first_peak < 2:
                heading, first_peak = len(kept), len(kept) + 1
        elif first_peak is not None and text.startswith(("#", "//")) and not is_mistyped_peak(text):
            note_passed_over(text, number, log)
            continue
        elif first_peak is None and _STARTS_WITH_NUMBER.match(text) and _may_be_peak(text):
            first_peak = len(kept)
        kept.append((number, text))
        size += len(text)
        if len(kept) > MAX_TEXT_PEAKS:
            raise too_many_peaks(number)
        if size > MAX_CHARACTERS:
            cause = f"a peak list may have at most {MAX_CHARACTERS:,} characters"
            raise InputError(cause, line=number)
        if first_peak is None and len(kept) > MAX_TITLE_ROWS:
            break
    if not kept:
        raise InputError("it is empty: there are no peaks")
    if first_peak is None or first_peak == len(kept):
        raise InputError(
            f"no peaks found in the text that starts '{shorten(kept[0][1], 40)}'; give an m/z and "
            f"an intensity on each line (massfed reads {FORMAT_NAMES})",
            line=kept[0][0],
        )
    if heading is not None:
        return kept[:heading], kept[heading], kept[first_peak:]
    for number, text in kept[:first_peak]:
        if is_mistyped_peak(text):
            raise not_a_peak(text, number)
    return kept[:first_peak], None, kept[first_peak:]


def _may_be_peak(text: str) -> bool:
    """Whether a row that starts with a number is no title, as a date or `20 eV` would be."""
    return not re.match(r"\d+([-/.])\d+\1\d+|\d+ +(eV|V|[^\W\d]{4,})", text)


def _is_footer(text: str) -> bool:
    """Whether a row is a spreadsheet's totals, or words such as "end of list" with no peak."""
    return bool(_TOTALS.match(text)) or not re.search(r"\d|nan|inf", text, re.IGNORECASE)


def _delimiter(body: list[Line], heading: Line | None) -> str | None:
    """The character between cells, or None for blanks."""
    sample = [re.sub(r'"[^"]*"', "0", text) for _, text in body[:50]]
    for mark in "\t;|":
        if all(mark in text.strip() for text in sample) or (
            heading and mark in heading[1] and mark in sample[0]
        ):
            return mark
    if ";" in sample[0]:
        return ";"
    # In `110,07 40,5` blanks divide the cells, and the commas are part of the numbers.
    if "," not in sample[0] or re.match(r"\s*[\d.,]*\d\s+[-+]?\d", sample[0]):
        return None
    return ", " if re.match(r"\d+,\d+, ", sample[0]) else ","


def _without_empty_margin(cells: list[str], first: Row) -> list[str]:
    """A row's cells without the empty columns that the first row starts with."""
    margin = next((i for i, cell in enumerate(first.cells) if cell), 0)
    return cells if any(cells[:margin]) else cells[margin:]


def _spectra(rows: list[Row], columns: Columns, titles: Titles, log: ReadLog) -> Iterator[Spectrum]:
    """Build a spectrum of each block of rows that agree in the columns `columns.fields`."""

    def spectrum_cells(row: Row) -> list[tuple[str, str]]:
        return [(key, "".join(row.cells[at : at + 1])) for key, at in columns.fields.items()]

    for fields, group in groupby(rows, spectrum_cells):
        block = list(group)
        if columns.time is not None:
            check_one_time(["".join(row.cells[columns.time :][:1]) for row in block], block[0].line)
        with log.skipping(block[0].line):
            header = titles.header()
            for key, value in fields:
                header.add(key, value, block[0].line)
            spectrum = header.spectrum(*_peaks(block, columns).parse(), header.values.get("scans"))
            spectrum.line = block[0].line if fields else spectrum.line
            yield spectrum


def _peaks(rows: list[Row], columns: Columns) -> PeakCells:
    peaks = PeakCells()
    for row in rows:
        if len(row.cells) <= max(columns.mz, columns.intensity):
            raise not_a_peak(row.text, row.line)
        if columns.repeats:
            for mz, intensity in list(pairwise(row.cells))[::2]:
                peaks.add(mz, intensity, row.line)
        else:
            intensity = row.cells[columns.intensity].removesuffix("%").rstrip()
            peaks.add(row.cells[columns.mz], intensity, row.line)
    return peaks
