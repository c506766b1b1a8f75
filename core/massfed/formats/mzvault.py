"""The SQLite libraries (`.db`) of Thermo's mzVault. The file is never changed or locked."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from massfed.errors import InputError
from massfed.formats.fields import Header
from massfed.formats.peak_cells import MAX_TEXT_PEAKS, too_many_peaks
from massfed.formats.read_log import ReadLog
from massfed.formats.temporary_copy import copy_within_limit
from massfed.spectrum import Floats, Spectrum, sorted_peaks
from massfed.text import LEGACY_BYTES, shorten

MAX_CELL_BYTES = 2**24
MAX_STEPS_PER_ROW = 1_000_000

_Row = dict[str, Any]

_SPECTRA, _COMPOUNDS = "spectrumtable", "compoundtable"
_LABELS = {
    "smilesdescription": "smiles",
    "precursoriontype": "adduct",
    "ionizationmode": "ionization",
    "scanfilter": "filter_string",
    "spectrumid": "mzvault_spectrum_id",
    "compoundid": "mzvault_compound_id",
}
_ZERO_IF_UNKNOWN = ("retentiontime", "scannumber", "neutralmass", "mzcloudid")


def open_mzvault(
    path: Path | None, chunks: Iterator[bytes], opened: ExitStack, log: ReadLog
) -> Iterator[Spectrum]:
    """Open a library in place or, without a path, in a temporary copy that `opened` removes.

    Raises InputError at once if the database is something else.
    """
    if path is None:
        path = Path(opened.enter_context(TemporaryDirectory(prefix="massfed-"))) / "library.db"
        with path.open("xb") as copy:
            copy_within_limit(chunks, copy, "unpack the library and name its file")
    elif (journal := Path(f"{path}-wal")).is_file() and journal.stat().st_size:
        log.note(f"the changes in {journal.name} were not read; close the library in mzVault first")
    with _damage_named("the schema"):
        database = _Database(opened.enter_context(closing(_connect(path))))
    return database.spectra(log)


def _connect(path: Path) -> sqlite3.Connection:
    uri = path.resolve().as_uri()
    # SQLite wants the server of a network path in the path, not as the URI's host.
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    # An immutable database gets no journal or lock file beside it.
    connection = sqlite3.connect(f"{uri}?mode=ro&immutable=1", uri=True, check_same_thread=False)
    connection.text_factory = lambda data: data.decode("utf-8", LEGACY_BYTES)
    connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_CELL_BYTES)
    return connection


class _Database:
    """A library's two tables. Only stored columns are read, so none of the file's SQL is run."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._steps = 0
        connection.set_progress_handler(self._is_over_budget, 1_000)
        connection.execute("PRAGMA trusted_schema = OFF")
        connection.execute("PRAGMA cell_size_check = ON")
        listed = "SELECT lower(name) FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
        tables = [str(name) for (name,) in connection.execute(listed)]
        if not {_SPECTRA, _COMPOUNDS} <= set(tables):
            found = f"its tables are '{shorten(', '.join(tables))}'"
            raise InputError(f"this SQLite database is no mzVault library: {found}")
        self._columns = {table: self._stored_columns(table) for table in (_SPECTRA, _COMPOUNDS)}
        for table, column in (
            *((_SPECTRA, name) for name in ("compoundid", "blobmass", "blobintensity")),
            (_COMPOUNDS, "compoundid"),
        ):
            if column not in self._columns[table]:
                raise InputError(f"the mzVault library has no column {column}", field=table)

    def spectra(self, log: ReadLog) -> Iterator[Spectrum]:
        with _damage_named("CompoundTable"):
            # The column may have no index, which would make each look-up a scan.
            row_ids = {row["compoundid"]: at for at, row in self._rows(_COMPOUNDS, ["compoundid"])}
        with _damage_named("SpectrumTable"):
            for row_id, row in self._rows(_SPECTRA, self._columns[_SPECTRA]):
                compound = self._compound(row_ids.get(row["compoundid"]))
                if not compound:
                    log.note(f"spectrum {row_id} has no compound", kind="no compound")
                with log.skipping(field=f"SpectrumTable row {row_id}"):
                    yield _spectrum(row, compound)

    def _stored_columns(self, table: str) -> list[str]:
        """The columns to read. `table_info` leaves out those that SQL would compute."""
        names = (row[1].lower() for row in self._connection.execute(f"PRAGMA table_info({table})"))
        wanted = ("blobmass", "blobintensity")
        return [name for name in names if name in wanted or not name.startswith("blob")]

    def _rows(self, table: str, columns: list[str]) -> Iterator[tuple[int, _Row]]:
        last = None
        for row_id, *cells in self._connection.execute(_select(table, columns)):
            # Pages that point at each other would give the same rows without end.
            if not isinstance(row_id, int) or (last is not None and row_id <= last):
                raise sqlite3.DatabaseError("its rows are out of order")
            last, self._steps = row_id, 0
            yield row_id, dict(zip(columns, cells, strict=True))

    def _compound(self, row_id: int | None) -> _Row:
        columns = self._columns[_COMPOUNDS]
        query = f"{_select(_COMPOUNDS, columns)} WHERE _rowid_ = ?"
        cells = self._connection.execute(query, [row_id]).fetchone()
        return dict(zip(columns, cells[1:], strict=True)) if cells else {}

    def _is_over_budget(self) -> bool:
        self._steps += 1_000
        return self._steps > MAX_STEPS_PER_ROW


def _select(table: str, columns: list[str]) -> str:
    quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in columns)
    return f"SELECT _rowid_, {quoted} FROM {table} NOT INDEXED"


@contextmanager
def _damage_named(part: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, UnicodeError, MemoryError) as error:
        cause = f"the database is damaged, cut short or over a limit ({shorten(str(error))})"
        raise InputError(cause, field=part) from None


def _spectrum(row: _Row, compound: _Row) -> Spectrum:
    peaks = sorted_peaks(_array(row, "blobmass"), _array(row, "blobintensity"))
    if compound.get("smilesdescription"):
        compound.pop("structure", None)
    header = Header()
    header.add("accession", _text(row.pop("accession", None)), None)
    if "accession" not in header.values:
        header.add("accession", _text(row.get("spectrumid")), None)
    for column, cell in [*compound.items(), *row.items()]:
        if column in _ZERO_IF_UNKNOWN and cell == 0:
            continue
        add = header.add_minutes if column == "retentiontime" else header.add
        add(_LABELS.get(column, column), _text(cell), None)
    return header.spectrum(*peaks)


def _array(row: _Row, column: str) -> Floats:
    """Remove a blob of little-endian doubles from the row, and decode it."""
    blob = row.pop(column) or b""
    if not isinstance(blob, bytes) or len(blob) % 8:
        raise InputError("expected an array of 64-bit numbers", field=column)
    if len(blob) > 8 * MAX_TEXT_PEAKS:
        raise too_many_peaks()
    return np.frombuffer(blob, "<f8").astype(np.float64)


def _text(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode("utf-8", LEGACY_BYTES)
    return "" if cell is None else str(cell)
