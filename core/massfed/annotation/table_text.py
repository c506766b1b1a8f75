"""A table of text as it was saved, to which columns can be added without touching the rest."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO

from massfed.errors import InputError
from massfed.formats.delimited import UNCLOSED_QUOTE, has_legacy_bytes
from massfed.reports.spreadsheet import Cell, cell
from massfed.text import PADDING, sniff_encoding

DELIMITERS = "\t,;|"

_LINE = re.compile(r"([^\r\n]*)(\r{0,3}\n|\r|$)")
_MAX_LINES_ABOVE_HEADER = 50
_MAX_LINES_OF_A_ROW = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(slots=True)
class Line:
    """One row as the file has it, with its line end and the number of its first line."""

    number: int
    text: str
    end: str


class TableText:
    """The rows of a delimited file, and its dialect. Raises InputError.

    `is_header` recognises the header by its cells, and with it the delimiter.
    """

    def __init__(self, data: bytes, source: str, is_header: Callable[[list[str]], bool]) -> None:
        self.source, self.delimiter = source, "\t"
        self._mark, self._encoding = _encoding_of(data)
        try:
            text = data[len(self._mark) :].decode(self._encoding, "surrogateescape")
        except UnicodeError:
            raise InputError(f"is cut short, or is not {self._encoding}", source=source) from None
        lines = [Line(n, *m.groups()) for n, m in enumerate(_LINE.finditer(text), 1) if m[0]]
        self.header: Line | None = None
        self.above: list[Line] = []
        self.rows: list[Line] = []
        for at, line in enumerate(lines[:_MAX_LINES_ABOVE_HEADER]):
            # R's `write.table` parts quoted titles by spaces.
            by_space = " " * ('" "' in line.text)
            for self.delimiter in (
                *sorted(DELIMITERS, key=line.text.count, reverse=True),
                *by_space,
            ):
                if is_header(self.cells(line)):
                    self.above, self.header = lines[:at], line
                    self.rows = list(self._whole_rows(lines[at + 1 :]))
                    return

    def raw_cells(self, text: str) -> list[str] | None:
        """A row's cells with their quotes and blanks, or None if a quote is still open."""
        parts = text.split(self.delimiter)
        if '"' not in text:
            return parts
        cells: list[str] = []
        quotes = 0
        for part in parts:
            if quotes % 2:
                cells[-1] += self.delimiter + part
                quotes += part.count('"')
            else:
                cells.append(part)
                # A quote inside a cell, as in a name with inches or primes, is only a character.
                quotes = part.count('"') if part.lstrip(" ").startswith('"') else 0
        return None if quotes % 2 else cells

    def cells(self, line: Line) -> list[str]:
        """A row's values, trimmed and without quotes."""
        return list(map(value_of, self.raw_cells(line.text) or line.text.split(self.delimiter)))

    def _whole_rows(self, lines: list[Line]) -> Iterator[Line]:
        """The rows, of which one with a line end inside quotes spans several lines."""
        rest = iter(lines)
        for row in rest:
            for _ in range(_MAX_LINES_OF_A_ROW):
                if '"' not in row.text or self.raw_cells(row.text) is not None:
                    yield row
                    break
                more = next(rest, Line(0, "", ""))
                row = Line(row.number, row.text + row.end + more.text, more.end)
            else:
                raise InputError(UNCLOSED_QUOTE, source=self.source, line=row.number)

    def write(
        self,
        out: IO[bytes],
        titles: Sequence[str],
        added: Mapping[int, Sequence[Cell]],
        decimal_comma: bool,
    ) -> None:
        """Write the table with more columns. `added` has their cells by the row's line number."""
        out.write(self._mark)
        for line, kept, new in self.extended(titles, added):
            texts = (self._written(each, decimal_comma) for each in new)
            text = self.delimiter.join([*kept, *texts]) + line.end
            out.write(text.encode(self._encoding, "surrogateescape"))

    def row(self, values: Sequence[Cell]) -> bytes:
        """A new row in this dialect, with decimal points."""
        texts = (self._written(each, decimal_comma=False) for each in values)
        return (self.delimiter.join(texts) + "\n").encode(self._encoding, "replace")

    def extended(
        self, titles: Sequence[str], added: Mapping[int, Sequence[Cell]]
    ) -> Iterator[tuple[Line, list[str], Sequence[Cell]]]:
        """Each line with its own raw cells and its new ones.

        Columns that have these titles are from an earlier run, and give way. Short rows
        are filled up, so that the new cells stand under their titles.
        """
        assert self.header
        header = self.cells(self.header)
        unnamed = self.unnamed_columns
        widths = (len(self.raw_cells(row.text) or ()) for row in self.rows if row.number in added)
        width = max(len(header) + unnamed, *widths, 0)
        earlier = {at for at, title in enumerate(header) if title.casefold() in titles}
        for line in (*self.above, self.header, *self.rows):
            raw = self.raw_cells(line.text) or [line.text]
            new = titles if line is self.header else added.get(line.number)
            if new is None and len(raw) < len(header):
                yield line, raw, ()
                continue
            shift = unnamed if line.number > self.header.number else 0
            raw += [""] * (width - unnamed + shift - len(raw))
            kept = [text for at, text in enumerate(raw, -shift) if at not in earlier]
            yield line, kept, new or [None] * len(titles)

    @property
    def unnamed_columns(self) -> int:
        """1 if the header lacks a cell for the rows' names, as R's `write.table` leaves it."""
        assert self.header
        width = len(self.cells(self.header)) + 1
        rows = [cells for row in self.rows[:20] if any(cells := self.cells(row))]
        return int(
            bool(rows) and all(len(row) == width for row in rows) and any(r[-1] for r in rows)
        )

    def _written(self, value: Cell, decimal_comma: bool) -> str:
        text = cell(value)
        if isinstance(value, float) and decimal_comma:
            text = text.replace(".", ",")
        if self._encoding == "cp1252":
            text = "".join(map(_in_legacy_code_page, text))
        if self.delimiter in text or '"' in text or (self.delimiter == " " and not text):
            return '"' + text.replace('"', '""') + '"'
        return text


def _encoding_of(data: bytes) -> tuple[bytes, str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return mark, encoding
    return b"", "cp1252" if has_legacy_bytes(data) else sniff_encoding(data)


def value_of(raw: str) -> str:
    """A raw cell's value, without padding and quotes."""
    text = raw.strip(PADDING)
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"').strip(PADDING)
    return text


def _in_legacy_code_page(letter: str) -> str:
    """A letter that Windows-1252 lacks is spelt out, as chemists spell Greek ones."""
    if letter.encode("cp1252", "ignore"):
        return letter
    if (name := unicodedata.name(letter, "")).startswith("GREEK"):
        return name.split()[-1].lower()
    plain = unicodedata.normalize("NFKD", letter.replace("\u2032", "'").replace("\u2212", "-"))
    return plain.encode("cp1252", "ignore").decode("cp1252") or "?"
