"""An ISA-Tab table, as MetaboLights or a spreadsheet saves it."""

import re
from dataclasses import dataclass
from pathlib import Path

from massfed.errors import InputError
from massfed.formats.delimited import (
    UNCLOSED_QUOTE,
    check_table_bytes,
    delimited_rows,
    has_legacy_bytes,
)
from massfed.text import decode_text

SAMPLE_NAME = "Sample Name"
MAX_SHEET_BYTES = 50_000_000

_HEADER = re.compile(r"""(?:^|([\t,;|]))[ "]*sample[\s_]*name[ "]*([\t,;|]|$)""", re.IGNORECASE)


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
    check_table_bytes(data, MAX_SHEET_BYTES, "an ISA-Tab table", source)
    lines = decode_text(data).split("\n")
    for skipped, line in enumerate(lines):
        if found := _HEADER.search(line):
            rows = _rows(lines, found[2] or found[1] or "\t", skipped, source)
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
    return Sheet(path, header, filled, has_legacy_bytes(data))


def _rows(lines: list[str], delimiter: str, skipped: int, source: str) -> list[Row]:
    rows: list[Row] = []
    for number, (_, cells) in enumerate(delimited_rows(lines, delimiter, skipped), skipped + 1):
        if cells is None:
            raise InputError(UNCLOSED_QUOTE, source=source, field=f"row {number}")
        rows.append(Row(number, cells))
    return rows


def _is_comment(row: Row) -> bool:
    """Whether a row is a comment or a code fence.

    A sample may be called #1, so a row with three or more filled cells is no comment.
    """
    return row.cells[0].startswith(("#", "```")) and sum(map(bool, row.cells)) < 3


def _plain(name: str) -> str:
    """A column name without letter case, spaces or underscores, for comparing."""
    return re.sub(r"[\s_]", "", name).casefold()
