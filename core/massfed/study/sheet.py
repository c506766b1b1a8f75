"""An ISA-Tab table, as MetaboLights or a spreadsheet saves it."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from massfed.errors import InputError
from massfed.text import decode_text, sniff_encoding

SAMPLE_NAME = "Sample Name"
MAX_SHEET_BYTES = 50_000_000

_HEADER = re.compile(r"""(?:^|([\t,;|]))[ "]*sample[\s_]*name[ "]*([\t,;|]|$)""", re.IGNORECASE)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Row:
    """One row of a table, with its cells trimmed."""

    number: int
    """As a spreadsheet shows it: the first row of the file is 1."""
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A parsed ISA-Tab table: an assay table or a sample sheet."""

    path: Path
    header: Row
    rows: list[Row]
    """No row is blank, and each has at least as many cells as the header."""
    legacy_encoding: bool
    """Whether bytes that are not Unicode had to be read as Windows-1252."""

    def columns(self, name: str) -> list[int]:
        """The indexes of the columns with this name, whatever its letter case and spacing."""
        return [i for i, cell in enumerate(self.header.cells) if _plain(cell) == _plain(name)]

    def cell(self, row: Row, name: str) -> str:
        """The row's first value in a column of this name, or "" if there is none."""
        return next((row.cells[i] for i in self.columns(name) if row.cells[i]), "")

    def factors(self, row: Row) -> str:
        """The row's experimental factors with their units, which together name its group."""
        names = [*map(_plain, self.header.cells), ""]
        return "; ".join(
            f"{row.cells[i]} {row.cells[i + 1]}".strip() if names[i + 1] == "unit" else row.cells[i]
            for i, name in enumerate(names)
            if name.startswith("factorvalue[") and row.cells[i]
        )


def read_sheet(path: Path) -> Sheet:
    """Read an ISA-Tab table, detecting its encoding, delimiter and header row.

    Raises InputError unless some row is a header with a Sample Name column.
    """
    source = str(path)
    with path.open("rb") as file:
        data = file.read(MAX_SHEET_BYTES + 1)
    if len(data) > MAX_SHEET_BYTES:
        cause = f"is over the limit of {MAX_SHEET_BYTES // 10**6} MB for an ISA-Tab table"
        raise InputError(cause, source=source)
    if data.startswith(_WORKBOOKS):
        raise InputError("is a workbook; save it as tab-delimited text", source=source)
    lines = decode_text(data).split("\n")
    for skipped, line in enumerate(lines):
        if found := _HEADER.search(line):
            rows = _rows(lines[skipped:], found[2] or found[1] or "\t", skipped, source)
            break
    else:
        cause = f"no row has the column '{SAMPLE_NAME}'" if any(lines) else "the file is empty"
        raise InputError(f"{cause}; `massfed study init` drafts an assay table", source=source)
    header = rows[0]
    while not header.cells[-1]:
        header.cells.pop()
    filled = [row for row in rows[1:] if any(row.cells) and not _is_comment(row)]
    for row in filled:
        row.cells.extend([""] * (len(header.cells) - len(row.cells)))
    plain = sniff_encoding(data) == "utf-8"
    return Sheet(path, header, filled, plain and data.decode(errors="ignore").encode() != data)


def _rows(lines: list[str], delimiter: str, skipped: int, source: str) -> list[Row]:
    rows: list[Row] = []
    try:
        for cells in csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, strict=True):
            rows.append(Row(skipped + len(rows) + 1, [_text(cell) for cell in cells]))
    except csv.Error:
        cause = "a cell begins with a double quote, and does not end with one"
        raise InputError(cause, source=source, field=f"row {skipped + len(rows) + 1}") from None
    return rows


def _text(cell: str) -> str:
    """Trim a cell, and drop the apostrophe that keeps a spreadsheet from reading a formula."""
    return re.sub(r"""^'(?=[=+\-@"])""", "", cell.strip())


def _is_comment(row: Row) -> bool:
    """Whether a row is a comment or a code fence.

    A sample may be called #1, so a row with three or more filled cells is no comment.
    """
    return row.cells[0].startswith(("#", "```")) and sum(map(bool, row.cells)) < 3


def _plain(name: str) -> str:
    """A column name without letter case, spaces or underscores, for comparing."""
    return re.sub(r"[\s_]", "", name).casefold()
