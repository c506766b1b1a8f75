"""The spectra of a feature table's rows: its own, or those of a file, joined by id."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple, Self

from massfed.annotation.feature_table import FeatureTable
from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.numbers import format_number
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed.web.typography import count

TABLE_ROW = "table_row"
"""The key in a spectrum's metadata for the index of its row."""

_ACCURATE_DA, _NOMINAL_DA = 0.05, 0.6
_PEAK_ID = re.compile(r"\b(?:PEAKID|ALIGNMENT ?ID|FEATURE_?ID)\s*[=:]\s*([^|\s;]+)", re.IGNORECASE)
_SHOWN_IDS = 5

_Keys = Callable[[Spectrum], str | None]
_KEYS: dict[str, _Keys] = {
    "FEATURE_ID": lambda s: s.metadata.get("feature_id"),
    "PEAKID": lambda s: (m := _PEAK_ID.search(f"{s.metadata.get('comment')} {s.name}")) and m[1],
    "SCANS": lambda s: s.metadata.get("scans"),
    "name": lambda s: s.name,
    "COMMENT": lambda s: s.metadata.get("comment"),
    "id": lambda s: s.id,
}


class _Entry(NamedTuple):
    """What the join needs of one spectrum."""

    position: int
    keys: tuple[str | None, ...]
    mz: float | None
    seconds: float | None


class TableSpectra:
    """Stands in for a `SpectrumFile`, and yields only the spectra that belong to a row.

    `open_spectra` opens the file, which is read twice. Without it the table must hold the spectra.
    Raises InputError if the two do not belong together.
    """

    def __init__(
        self, table: FeatureTable, open_spectra: Callable[[], SpectrumFile] | None
    ) -> None:
        self.table = table
        self.row_notes: dict[int, str] = {}
        """Why a row has no spectrum, where there is more to say than that."""
        self._notes: list[str] = []
        self._rows: dict[int, int] = {}
        self._done = 0
        self._file: SpectrumFile | None = None
        if open_spectra:
            with open_spectra() as file:
                self._join(file.name, list(map(_entry, file)))
            self._file = open_spectra()
        elif not table.has_spectra:
            cause = "has no column of spectra; give the MGF or MSP file that was exported with it"
            raise InputError(cause, source=table.name)
        elif next(table.spectra(), None) is None:
            self._notes = ["No row of the table holds a spectrum, so none can be named."]
        self.name = self._file.name if self._file else table.name
        self.format = self._file.format if self._file else "table"
        self.skipped: list[InputError] = self._file.skipped if self._file else []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    @property
    def notes(self) -> list[str]:
        return [*(self._file.notes if self._file else ()), *self._notes]

    @property
    def fraction_read(self) -> float:
        return self._file.fraction_read if self._file else self._done / len(self.table.rows)

    def __iter__(self) -> Iterator[Spectrum]:
        joined = ((self._rows.get(each.index or 0), each) for each in self._file or ())
        for index, spectrum in joined if self._file else self.table.spectra():
            if index is None:
                continue
            self._done, row = index + 1, self.table.rows[index]
            if isinstance(spectrum, InputError):
                self.skipped.append(spectrum)
                self.row_notes[index] = "its spectrum cannot be read"
                continue
            spectrum.ion_mode = row.ion_mode or spectrum.ion_mode
            # The table's time is that of the whole peak, in all samples.
            spectrum.retention_time = self.table.seconds(row) or spectrum.retention_time
            if spectrum.precursor_mz:
                # An export may give the rounded m/z that the instrument was set to.
                spectrum.precursor_mz = max(spectrum.precursor_mz, row.mz, key=_decimals)
            spectrum.metadata[TABLE_ROW] = str(index)
            yield spectrum

    def _join(self, name: str, entries: list[_Entry]) -> None:
        """Join by whichever field of the spectra leads to rows of their m/z most often."""
        rows: dict[str, list[int]] = defaultdict(list)
        for index, row in enumerate(self.table.rows):
            rows[_plain_id(row.id)].append(index)
        tries = [self._pairs(entries, position, rows) for position in range(len(_KEYS))]
        position = max(range(len(_KEYS)), key=lambda at: self._merit(tries[at]))
        pairs, field = tries[position], list(_KEYS)[position]
        if not pairs:
            raise InputError(
                f"none of its {count(len(entries), 'spectrum', 'spectra')} has the id of a row in "
                f"{self.table.name}, as FEATURE_ID, SCANS or PEAKID; give the MGF or MSP file that "
                "was exported with that table",
                source=name,
            )
        gaps = [gap for _, _, gap in pairs]
        is_nominal = _ACCURATE_DA / 2 < median(gaps) <= _NOMINAL_DA / 2
        tolerance = _NOMINAL_DA if is_nominal else _ACCURATE_DA
        apart = [(entry, row) for entry, row, gap in pairs if gap > tolerance]
        if 2 * len(apart) > len(pairs):
            raise InputError(
                f"does not belong to {self.table.name}: joined by {field}, {len(apart):,} of "
                f"{len(pairs):,} differ in m/z, such as {self._difference(*apart[0])}",
                source=name,
            )
        self._rows = {entry.position: row for entry, row, gap in pairs if gap <= tolerance}
        for entry, index in apart:
            self.row_notes[index] = (
                f"not joined: its spectrum has m/z {format_number(entry.mz or 0)}"
            )
        self._settle_time_unit([(e, row) for e, row, gap in pairs if gap <= tolerance])
        paired = {entry.position for entry, _, _ in pairs}
        strays = [
            e.keys[position] or f"entry {e.position + 1}"
            for e in entries
            if e.position not in paired
        ]
        self._note_mismatches(field, strays, apart)

    def _pairs(
        self, entries: Sequence[_Entry], position: int, rows: dict[str, list[int]]
    ) -> list[tuple[_Entry, int, float]]:
        """Each spectrum whose key is a row's id, with that row and the gap between their m/z."""
        pairs = []
        for entry in entries:
            if (key := entry.keys[position]) and (found := rows.get(_plain_id(key))):
                gaps = (
                    (abs((entry.mz or self.table.rows[i].mz) - self.table.rows[i].mz), i)
                    for i in found[:10]
                )
                gap, index = min(gaps)
                pairs.append((entry, index, gap))
        return pairs

    @staticmethod
    def _merit(pairs: Sequence[tuple[_Entry, int, float]]) -> tuple[int, int]:
        return sum(gap <= _NOMINAL_DA for _, _, gap in pairs), len(pairs)

    def _difference(self, entry: _Entry, index: int) -> str:
        row = self.table.rows[index]
        both = f"{format_number(row.mz)} and {format_number(entry.mz or 0)}"
        return f"id {shorten(row.id)} ({both})"

    def _settle_time_unit(self, joined: Sequence[tuple[_Entry, int]]) -> None:
        """Infer the table's time unit from its spectra's times, unless its header states one."""
        rows = self.table.rows
        ratios = [e.seconds / time for e, at in joined if e.seconds and (time := rows[at].time)]
        if ratios and not self.table.states_time_unit:
            self.table.seconds_per_unit = 60.0 if median(ratios) > 8 else 1.0

    def _note_mismatches(
        self, field: str, strays: list[str], apart: Sequence[tuple[_Entry, int]]
    ) -> None:
        """Make the notes on the rows and spectra that were not joined, and on repeated ids."""
        table, with_spectrum = self.table, set(self._rows.values())
        without = [row.id for at, row in enumerate(table.rows) if at not in with_spectrum]
        repeated = [id_ for id_, n in Counter(row.id for row in table.rows).items() if n > 1]
        differences = [self._difference(*pair) for pair in apart]
        self._notes = [
            f"{what} ({len(ids):,}): {_first_few(ids)}."
            for what, ids in (
                ("Not joined, as the m/z of row and spectrum differ", differences),
                (f"Spectra whose {field} is the id of no row", strays),
                ("Rows without a spectrum", without),
                ("Ids that several rows have, of which the nearest in m/z was taken", repeated),
            )
            if ids
        ]


def _entry(spectrum: Spectrum) -> _Entry:
    keys = tuple(shorten(text, 200) if (text := key(spectrum)) else None for key in _KEYS.values())
    return _Entry(spectrum.index or 0, keys, spectrum.precursor_mz, spectrum.retention_time)


def _plain_id(text: str) -> str:
    """An id as both files spell it: xcms has FT0003 for 3, and a spreadsheet may write 3.0."""
    found = re.fullmatch(
        r"(?:FT)?0*(\d+)(?:[.,]0+)?", re.sub(r"(?<=\d)[,.'\s](?=\d{3}\b)", "", text), re.IGNORECASE
    )
    return found[1] if found else text.casefold()


def _decimals(mz: float) -> int:
    return min(len(format_number(mz).partition(".")[2]), 3)


def _first_few(texts: Sequence[str]) -> str:
    return ", ".join(map(shorten, texts[:_SHOWN_IDS])) + (", …" if texts[_SHOWN_IDS:] else "")
