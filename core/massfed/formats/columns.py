"""Which columns of a peak list hold the m/z and the intensity."""

import csv
import re
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

from massfed.errors import InputError
from massfed.formats.feature_tables import is_time_column
from massfed.formats.fields import canonical_key
from massfed.formats.peak_cells import check_third_cell
from massfed.numbers import parse_number
from massfed.text import PADDING, shorten

# Names without their punctuation, the surest first.
_MZ_NAMES = (
    r"(measured|meas|observed|obs|exp|experimental|fragment|product|peak|centroid)?"
    r"(mz|moverz|masstocharge(ratio)?|masscharge)(values?|array|da|th|obs|exp)?",
    r"(measured|observed|fragment|peak|centroid)?mass(es|e|da|amu)?|x(thomp?sons|masstocharge)",
)
_INTENSITY_NAMES = (
    r"(abs|absolute|peak|fragment)?(intensit\w{1,3}|intens|inten|int|abundance|abund|height)"
    r"(array|counts|cps|au|abs)?|i|counts|cps|ycounts",
    r"(rel|relative|norm|normali[sz]ed)(intensit\w{1,3}|intens|inten|int|abundance|abund|ab)?"
    r"|(peak)?area|signal|response",
    r"\w{0,30}(intensity|abundance)\w{0,30}",
)
_TIME_NAMES = (r"x(minutes|seconds)|(retention|r)?time(min|s|sec)?|rt(min)?",)
_MAX_HEADING_LENGTH = 10_000
_BASE_PEAKS = (1, 100, 999, 1000)
_PER_SPECTRUM = ("scans", "accession", "precursor_mz", "ion_mode", "collision_energy")
_SOURCE_NAMES = ("sample", "samplename", "file", "filename")
_COMPOUND_NAMES = ("name", "compound", "compoundname")
_ABOUT_PRECURSOR = re.compile(r"(?i)^(prec(ursor)?|parent|pre|q1|isolation)\W?_?(ion|m|$)|^mode$")
_MIN_SCAN_PEAKS = 3
_NAME_THE_COLUMNS = "add a first row that names the columns, such as 'mz' and 'intensity'"


class Row(NamedTuple):
    """One row of a peak list: its line number, its text and its cells."""

    line: int
    text: str
    cells: list[str]


@dataclass
class Columns:
    """The layout of a peak list: which columns hold what, counted from 0."""

    mz: int = 0
    intensity: int = 1
    repeats: bool = False
    """Whether a row holds several peaks."""
    fields: dict[str, int] = field(default_factory=dict)
    """Columns that describe the spectrum. A change in one starts the next spectrum."""
    time: int | None = None
    """A column of retention times that is not among `fields`."""
    unused: list[str] = field(default_factory=list)
    """The names of other columns that seem to describe the precursor."""


def split_cells(text: str, delimiter: str | None) -> list[str]:
    """Split a row into cells, without quotes, padding or empty cells at its end.

    A `delimiter` of None splits at whitespace.
    """
    if delimiter is None or len(delimiter) > 1:
        cells = text.split(delimiter)
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    cells = [cell.strip(PADDING + "\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_heading(text: str) -> bool:
    """Whether a row names a column of m/z and one of intensity."""
    if len(text) > _MAX_HEADING_LENGTH or text[:1].isdigit() or re.match(r"[\w ]+: ", text):
        return False
    delimiter = next((mark for mark in "\t;,|" if mark in text), None)
    return named_columns(split_cells(text.lstrip("#"), delimiter), [], delimiter) is not None


def named_columns(names: list[str], rows: list[Row], delimiter: str | None) -> Columns | None:
    """The columns that a heading names, or None if it is no heading."""
    if delimiter is None:
        names = _joined_words(names)
    plain = [_plain(name) for name in names]
    mz, intensity = _find(_MZ_NAMES, plain), _find(_INTENSITY_NAMES, plain)
    if mz is None or intensity is None:
        return None
    width = max((len(row.cells) for row in rows), default=len(names))
    if delimiter is None and max(mz, intensity) >= width:
        # A sentence, such as "m/z and intensity of caffeine".
        return None
    if rows and plain.count(plain[mz]) > 1 and plain.count(plain[intensity]) > 1:
        cause = (
            f"several columns are named '{shorten(names[mz])}', as of spectra side by side; "
            "keep one pair, or put them under each other with a column 'spectrum'"
        )
        raise InputError(cause, line=rows[0].line)
    # R leaves the column of row names out of the heading.
    shift = int(_starts_with_row_numbers(rows) and width == len(names) + 1)
    unnamed_column = delimiter not in (",", None) and all(len(row.cells) == width for row in rows)
    for row in rows:
        extra = row.cells[len(names) + shift :]
        if extra and _is_number(extra[0]) and not unnamed_column:
            raise _uneven(row, f"has {len(row.cells)} cells but the heading has {len(names)}")
    keys = ["scans" if name == "spectrum" else canonical_key(name) for name in plain]
    fields = {key: at + shift for at, key in enumerate(keys) if key in _PER_SPECTRUM}
    for at, name in enumerate(plain, shift):
        if name in _SOURCE_NAMES or (name in _COMPOUND_NAMES and _labels_blocks(rows, at)):
            fields["name" if name in _COMPOUND_NAMES else name] = at
    time = next((at for at, name in enumerate(plain, shift) if is_time_column(name)), None)
    if time is not None and rows and not fields and _labels_blocks(rows, time, _MIN_SCAN_PEAKS):
        fields[names[time - shift]], time = time, None
    unused = [
        name
        for at, name in enumerate(names, shift)
        if at not in fields.values() and _ABOUT_PRECURSOR.search(name)
    ]
    return Columns(mz + shift, intensity + shift, fields=fields, time=time, unused=unused)


def check_unknown_heading(title: Row, width: int) -> None:
    """Refuse a heading that names only m/z or only intensity, unless in its usual column."""
    plain = [_plain(name) for name in title.cells]
    indices = _find(_MZ_NAMES, plain), _find(_INTENSITY_NAMES, plain)
    if indices[0] is None and indices[1] is not None and _find(_TIME_NAMES, plain) is not None:
        raise InputError("this is a chromatogram; export a spectrum instead", line=title.line)
    if len(plain) == width and (indices[0] not in (None, 0) or indices[1] not in (None, 1)):
        cause = (
            f"cannot tell the columns from '{shorten(title.text)}'; name two 'mz' and 'intensity'"
        )
        raise InputError(cause, line=title.line)


def unnamed_columns(rows: list[Row], delimiter: str | None) -> Columns:
    """Infer the columns of a peak list that has no heading.

    They are the first two, unless the numbers show another layout. Raises InputError if the layout
    is ambiguous.
    """
    widths = [_leading_numbers(row) for row in rows]
    width = widths[0]
    for row in rows:
        if delimiter == "," and re.match(r"\d+,0\d", row.text):
            raise _uneven(row, "is one number with a decimal comma, or a damaged peak")
    if max(widths) <= 2:
        if min(widths) == 2 and _seem_swapped(rows):
            cause = f"the second column looks like the m/z; {_NAME_THE_COLUMNS}"
            raise InputError(cause, line=rows[0].line)
        return Columns()
    if _starts_with_row_numbers(rows) and min(widths) >= 3:
        return Columns(1, 2)
    if len(rows) <= 2 and min(widths) >= 3 and _is_row_of_masses(rows):
        cause = (
            f"'{shorten(rows[0].text)}' looks like m/z values alone; "
            "give an m/z and its intensity on each line"
        )
        raise InputError(cause, line=rows[0].line)
    if all(w % 2 == 0 and w == len(row.cells) for w, row in zip(widths, rows, strict=True)):
        mzs = [parse_number(cell) or 0 for row in rows for cell in row.cells[::2]]
        one_line = len(rows) == 1 and (delimiter != "," or "." in rows[0].text or width > 4)
        if one_line or (len(rows) > 1 and all(a < b for a, b in pairwise(mzs))):
            return Columns(repeats=True)
    for row, row_width in zip(rows, widths, strict=True):
        if row_width != width and row_width >= 2:
            raise _uneven(row, f"has {row_width} numbers but line {rows[0].line} has {width}")
    if min(widths) <= 2 or _third_is_relative(rows):
        return Columns()
    if delimiter is None and all(re.fullmatch(r"\d{3}([.,]\d+)?", row.cells[2]) for row in rows):
        check_third_cell(rows[0].cells, rows[0].line)
    whole_numbers = delimiter == "," and not any("." in row.text for row in rows)
    if width % 2 == 0 or whole_numbers or (len(rows) == 1 and width > 3):
        cause = f"it is unclear what the {width} numbers in a row mean; {_NAME_THE_COLUMNS}"
        raise InputError(cause, line=rows[0].line)
    return Columns()


def _joined_words(words: list[str]) -> list[str]:
    """Column names from a heading divided by blanks, where `Rel. Int. (%)` is one name."""
    text = re.sub(
        r"(?i)\b(rel|relative|abs|absolute|peak|meas)\.? (?=[aihm])", r"\1", " ".join(words)
    )
    return re.sub(r" (?=[(\[%])", "", text).split()


def _plain(name: str) -> str:
    """A column's name in lower case, without spaces or punctuation."""
    return re.sub(r"\W|_", "", name[:100].lower())


def _find(patterns: tuple[str, ...], names: list[str]) -> int | None:
    """The index of the name that matches the earliest pattern, or None if none matches."""
    found = (i for p in patterns for i, name in enumerate(names) if re.fullmatch(p, name))
    return next(found, None)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?", cell[:50]))


def _leading_numbers(row: Row) -> int:
    """How many cells at the start of a row are numbers."""
    return next((i for i, cell in enumerate(row.cells) if not _is_number(cell)), len(row.cells))


def _starts_with_row_numbers(rows: list[Row]) -> bool:
    return bool(rows) and any(
        all(row.cells[:1] == [str(number)] for number, row in enumerate(rows, start))
        for start in (0, 1)
    )


def _labels_blocks(rows: list[Row], at: int, mean_size: int = 2) -> bool:
    """Whether a column names blocks of at least `mean_size` rows, and not single peaks."""
    labels = ["".join(row.cells[at : at + 1]) for row in rows]
    blocks = sum(1 for _ in groupby(labels))
    return all(labels) and blocks == len(set(labels)) <= len(rows) / mean_size


def _in_order(values: list[float]) -> bool:
    """Whether the values strictly rise or strictly fall."""
    steps = list(pairwise(values))
    return all(a < b for a, b in steps) or all(a > b for a, b in steps)


def _seem_swapped(rows: list[Row]) -> bool:
    """Whether the first column is like intensities, and the second like accurate m/z in order."""
    if len(rows) < 3 or not all(re.fullmatch(r"\d{2,4}[.,]\d{2,6}", r.cells[1]) for r in rows):
        return False
    first, second = ([parse_number(row.cells[at]) or 0 for row in rows] for at in (0, 1))
    like_intensities = max(first) in _BASE_PEAKS or max(first) > 10_000
    return like_intensities and _in_order(second) and not _in_order(first)


def _is_row_of_masses(rows: list[Row]) -> bool:
    """Whether the first row's numbers are alike and in order, which pairs seldom are."""
    cells = rows[0].cells[: _leading_numbers(rows[0])]
    values = [parse_number(cell) or 0 for cell in cells]
    alike = len({value % 1 == 0 for value in values}) == 1
    if len(cells) == 3 and (values[0] % 1 == 0 or _third_is_relative(rows)):
        return False
    return alike and _in_order(values)


def _third_is_relative(rows: list[Row]) -> bool:
    """Whether the third column is the second on a scale of 100 or 999, give or take rounding."""
    second, third = ([parse_number(row.cells[at]) or 0 for row in rows] for at in (1, 2))
    if max(third) not in _BASE_PEAKS or max(second) <= 0:
        return False
    scale = max(third) / max(second)
    return all(abs(a * scale - b) <= max(third) / 100 for a, b in zip(second, third, strict=True))


def _uneven(row: Row, fault: str) -> InputError:
    """The error for a row with the wrong number of cells, which commas in numbers often cause."""
    return InputError(
        f"'{shorten(row.text)}' {fault}; if its numbers hold decimal commas or thousands "
        f"separators, save them without, or else {_NAME_THE_COLUMNS}",
        line=row.line,
    )
