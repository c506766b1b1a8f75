"""Another program's feature table: each row's id, m/z, time, abundances and, perhaps, spectrum."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from massfed.annotation.table_columns import Sample, find_columns, find_samples
from massfed.annotation.table_text import Line, TableText
from massfed.chemistry.adduct import adduct_or_none
from massfed.errors import InputError
from massfed.formats.delimited import check_table_bytes
from massfed.formats.fields import ion_mode
from massfed.numbers import parse_number, without_digit_groups
from massfed.spectrum import MAX_MZ, Floats, IonMode, Spectrum
from massfed.text import PADDING, shorten

MAX_TABLE_BYTES = 500 * 10**6
MAX_ROWS = 500_000

_HEAD_BYTES = 2**20
_LONGEST_CELL = 32_767
"""Where Excel cuts a cell."""
_NOTHING = ("", "null", "na", "n/a", "nan", "-", "#n/a")
_SUMMARY_ROWS = ("total", "sum", "mean", "average")
_LONGEST_RUN_MINUTES = 200
_NO_HEADER = (
    "no row has titles for a feature's id and m/z, such as `id` and `mz` (MZmine), `Alignment ID` "
    "and `Average Mz` (MS-DIAL), or `Row.names` and `mzmed` (xcms)"
)


@dataclass(slots=True)
class TableRow:
    """One feature of a table."""

    line: Line
    id: str
    mz: float
    time: float | None
    """In the table's unit."""
    ion_mode: IonMode | None


class FeatureTable:
    """A parsed feature table, which keeps its text. Raises InputError, naming line and column."""

    def __init__(self, data: bytes, name: str) -> None:
        check_table_bytes(data, MAX_TABLE_BYTES, "a feature table", name)
        self.name = name
        self.text = text = TableText(data, name, lambda cells: bool(find_columns(cells)))
        if text.header is None:
            raise InputError(_NO_HEADER if data.strip() else "the file is empty", source=name)
        self._header = [""] * text.unnamed_columns + text.cells(text.header)
        columns = find_columns(self._header)
        if columns is None or columns.id < 0:
            raise InputError("has no column of feature ids", source=name, line=text.header.number)
        self._columns = columns
        lines = [line for line in text.rows if _is_feature(line.text, text.delimiter)]
        if lines[1:] and self._cells(lines[-1])[columns.id].casefold() in _SUMMARY_ROWS:
            lines.pop()
        if not 0 < len(lines) <= MAX_ROWS:
            cause = f"has {len(lines):,} features, and may have 1 to {MAX_ROWS:,}"
            raise InputError(cause, source=name)
        mzs = [self._cells(line)[columns.mz] for line in lines[:200]]
        self.decimal_comma = sum("," in mz.rpartition(".")[2] for mz in mzs) * 2 > len(mzs)
        self.rows = [self._row(line, self._cells(line)) for line in lines]
        longest = max(row.time or 0 for row in self.rows)
        guess = 1.0 if longest > _LONGEST_RUN_MINUTES else 60.0
        self.seconds_per_unit = columns.seconds_per_unit or guess
        self.states_time_unit = columns.seconds_per_unit is not None

    @classmethod
    def read(cls, path: Path) -> "FeatureTable":
        with path.open("rb") as file:
            return cls(file.read(MAX_TABLE_BYTES + 1), str(path))

    @property
    def has_spectra(self) -> bool:
        return self._columns.spectrum is not None

    def seconds(self, row: TableRow) -> float | None:
        """A row's retention time in seconds."""
        return None if row.time is None else round(row.time * self.seconds_per_unit, 4)

    def _cells(self, line: Line) -> list[str]:
        """A row's values, at least as many as the header has."""
        cells = self.text.cells(line)
        return cells + [""] * (len(self._header) - len(cells))

    def number(self, text: str) -> float | None:
        """A cell as a number, with this table's decimal mark and any thousands separators."""
        text = without_digit_groups(text)
        grouping = "." if self.decimal_comma else ","
        if re.fullmatch(rf"[1-9]\d{{0,2}}(\{grouping}\d{{3}})+([.,]\d+)?", text):
            text = text.replace(grouping, "")
        return parse_number(text)

    def _row(self, line: Line, cells: list[str]) -> TableRow:
        columns = self._columns

        def value(at: int, largest: float) -> float:
            if (number := self.number(cells[at])) is None or not 0 <= number <= largest:
                cause = f"'{shorten(cells[at])}' is no number from 0 to {largest:,.0f}"
                raise InputError(cause, source=self.name, line=line.number, field=self._header[at])
            return number

        is_timed = columns.time is not None and cells[columns.time].casefold() not in _NOTHING
        polarity = None if columns.polarity is None else ion_mode(cells[columns.polarity])
        adduct = None if columns.adduct is None else adduct_or_none(cells[columns.adduct])
        return TableRow(
            line,
            cells[columns.id],
            value(columns.mz, MAX_MZ),
            value(columns.time or 0, 1e6) if is_timed else None,
            polarity or (adduct.ion_mode if adduct else None),
        )

    @cached_property
    def _samples(self) -> tuple[list[Sample], str]:
        above = list(map(self.text.cells, self.text.above))
        samples, unit = find_samples(self._header, above, self._columns)
        first = [self._cells(row.line) for row in self.rows[:200]]

        def is_numeric(sample: Sample) -> bool:
            texts = (t for cells in first if (t := cells[sample.column]).casefold() not in _NOTHING)
            return all(self.number(text) is not None for text in texts)

        samples = [each for each in samples if each.group or is_numeric(each)]
        if "npeaks" in self._header:
            # xcms goes on with the number of each class's samples that have the peak.
            at = total = self._header.index("npeaks")
            while (at := at + 1) < len(self._header) and all(
                row[at].isdecimal() and row[total].isdecimal() and int(row[at]) <= int(row[total])
                for row in first
            ):
                samples = [each for each in samples if each.column != at]
        seen: Counter[str] = Counter()
        for at, sample in enumerate(samples):
            if (count := seen[sample.name]) or not sample.name:
                samples[at] = sample._replace(name=f"{sample.name} ({count + 1})".strip())
            seen[sample.name] += 1
        return samples, unit

    @property
    def samples(self) -> list[Sample]:
        return self._samples[0]

    @property
    def abundance_unit(self) -> str:
        return self._samples[1]

    def abundances(self, row: TableRow) -> list[float | None]:
        """A row's abundance in each sample. Raises InputError for one that is no number."""
        cells, values = self._cells(row.line), list[float | None]()
        for sample in self.samples:
            values.append(self.number(text := cells[sample.column]))
            if values[-1] is None and text.casefold() not in _NOTHING:
                cause, title = f"'{shorten(text)}' is not a number", self._header[sample.column]
                raise InputError(cause, source=self.name, line=row.line.number, field=title)
        return values

    def earlier(self, row: TableRow, title: str) -> str:
        """A row's cell in a column that massfed has added before. Empty if it has not."""
        return self._cells(row.line)[self._header.index(title)] if title in self._header else ""

    def spectra(self) -> Iterator[tuple[int, Spectrum | InputError]]:
        """The spectrum in each row that has one, or why it is unreadable, by the row's index."""
        at = self._columns.spectrum or 0
        is_ei = "ei" in self._header[at].casefold().split()
        for index, row in enumerate(self.rows):
            if (text := self._cells(row.line)[at]).casefold() in _NOTHING:
                continue
            try:
                spectrum = Spectrum.from_peaks(_peaks(text), id=row.id, index=index)
            except InputError as error:
                place = {"source": self.name, "field": self._header[at]}
                yield index, InputError(error.cause, line=row.line.number, **place)
                continue
            spectrum.precursor_mz, spectrum.centroided = None if is_ei else row.mz or None, True
            spectrum.metadata = {"format": "table"} | ({"ionization": "EI"} if is_ei else {})
            yield index, spectrum


def holds_spectra(path: Path) -> bool:
    """Whether a file is a feature table with a column of spectra, as MS-DIAL writes them."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        found: list[bool] = []

        def note(cells: list[str]) -> bool:
            if (columns := find_columns(cells)) is not None:
                found.append(columns.spectrum is not None)
            return False

        TableText(head[: len(head) // 4 * 4], path.name, note)
    except (OSError, InputError):
        return False
    return any(found)


def _is_feature(text: str, delimiter: str) -> bool:
    """Whether a row is neither blank nor a comment."""
    content = text.strip(PADDING + delimiter + '"')
    return bool(content) and not (content.startswith(("#", "```")) and content.count(delimiter) < 2)


def _peaks(text: str) -> Floats:
    """Peaks as MS-DIAL writes them, `65.03:5 77.57:4`, or with blanks and semicolons."""
    if len(text) == _LONGEST_CELL:
        text = text.rpartition(" ")[0]
    pairs = text.split() if ":" in text else text.strip(";").split(";")
    numbers = [re.split(r"[:\s]", pair.strip().replace(",", ".")) for pair in pairs]
    try:
        return np.array(numbers, dtype=np.float64).reshape(len(pairs), 2)
    except ValueError:
        raise InputError(f"'{shorten(text)}' is no list of peaks such as 65.03:5 77.57:4") from None
