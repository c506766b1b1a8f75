"""The rows of a table of text, as people and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator, Sequence

from massfed.errors import InputError
from massfed.text import sniff_encoding

UNCLOSED_QUOTE = "a cell begins with a double quote, and does not end with one"

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def check_table_bytes(data: bytes, limit: int, kind: str, source: str) -> None:
    """Raise InputError if a table is a workbook, or is longer than `limit` bytes."""
    if len(data) > limit:
        raise InputError(f"is over the limit of {limit // 10**6} MB for {kind}", source=source)
    if data.startswith(_WORKBOOKS):
        raise InputError("is a workbook; save it as tab-delimited text", source=source)


def has_legacy_bytes(data: bytes) -> bool:
    """Whether a table has bytes that are not Unicode, which are read as Windows-1252."""
    return sniff_encoding(data) == "utf-8" and data.decode(errors="ignore").encode() != data


def delimited_rows(
    lines: Sequence[str], delimiter: str, first: int = 0
) -> Iterator[tuple[int, list[str] | None]]:
    """The rows from `lines[first]` on: the line where each starts, from 1, and its trimmed cells.

    A row with a quote that is not closed has None for cells, and reading goes on at the next line.
    """
    while first < len(lines):
        rest = (f"{lines[at]}\n" for at in range(first, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, strict=True)
        try:
            yield first + 1, [_text(cell) for cell in next(reader)]
            first += reader.line_num
        except csv.Error:
            yield first + 1, None
            first += 1


def _text(cell: str) -> str:
    """Trim a cell, and drop the apostrophe that keeps a spreadsheet from reading a formula."""
    return re.sub(r"""^'(?=[=+\-@"])""", "", cell.strip())
