"""Opening a store, and reading from it."""

import hashlib
import sqlite3
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from sqlite_utils import Database

from massfed.api.filters import Collection
from massfed.api.nodes import LibraryInfo
from massfed.errors import MassfedError
from massfed.records.accession import short_accession
from massfed_node.store.columns import DERIVATION
from massfed_node.store.schema import migrate
from massfed_node.store.writer import StoreWriter
from massfed_protos.holdings import Holding, Holdings

_LOCK_WAIT_SECONDS = 30
_CAUSES = {
    "SQLITE_BUSY": "another command is writing to it; try again when that has finished",
    "SQLITE_FULL": "the disk is full",
    "SQLITE_IOERR_WRITE": "cannot be written; check the disk's free space and your quota",
    "SQLITE_IOERR_SHMSIZE": "cannot be opened, as the disk is full",
    "SQLITE_NOTADB": "this is not a massfed store",
    "SQLITE_CORRUPT": "the file is damaged; restore a backup, or import the records again",
    "SQLITE_CANTOPEN": "cannot be opened; check that it is a file in a writable folder",
}


class StoredRecord(NamedTuple):
    """A record's text, with its accession and the name of its library."""

    accession: str
    library: str
    data: bytes


class Store:
    """One connection to a store, for one thread at a time.

    Opening migrates an older store. As a context manager it closes itself, and turns SQLite's
    errors into a MassfedError that names the file.
    """

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise MassfedError(f"{path}: no such store; `massfed node import` makes one")
        with self._explaining():
            # SQLite gives relative names such as `:memory:` and `file:x` meanings of its own.
            file = path.absolute()
            connection = sqlite3.connect(file, timeout=_LOCK_WAIT_SECONDS, check_same_thread=False)
            try:
                self.db = Database(connection, execute_plugins=False)
                self._prepare()
            except BaseException:
                connection.close()
                raise

    def _prepare(self) -> None:
        """Migrate the schema, and derive the columns again if their derivation has changed."""
        migrate(self.db, str(self.path))
        self.db.execute("PRAGMA foreign_keys = ON")
        self.db.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")
        derived = self.db.execute("SELECT value FROM meta WHERE key = 'derivation'").fetchone()
        if derived != (DERIVATION,):
            with self.write() as writer:
                writer.derive_again()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        if isinstance(error, sqlite3.Error):
            raise self._explain(error) from None

    def close(self) -> None:
        self.db.close()

    def _explain(self, error: sqlite3.Error) -> MassfedError:
        return MassfedError(f"{self.path}: {explain(error)}")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._explain(error) from None

    @contextmanager
    def write(self) -> Iterator[StoreWriter]:
        """A write transaction: all of the block's changes are saved, or on any exception none."""
        with self._explaining():
            self.db.execute("PRAGMA cache_size = -65536")
            # IMMEDIATE waits for another writer here, where a plain BEGIN would fail later.
            self.db.conn.execute("BEGIN IMMEDIATE")
            try:
                writer = StoreWriter(self.db)
                yield writer
                writer.finish()
                self.db.conn.commit()
            except BaseException as error:
                self.db.conn.rollback()
                self._release_log()
                if isinstance(error, sqlite3.Error):
                    raise MassfedError(f"{self._explain(error)}; nothing was changed") from None
                raise

    def _release_log(self) -> None:
        """Truncate the write-ahead log after a rollback, if no reader prevents it.

        While a node has the store open, an abandoned change would keep the disk full.
        """
        self.db.execute("PRAGMA busy_timeout = 500")
        with suppress(sqlite3.Error):
            self.db.conn.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.db.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_SECONDS * 1000}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A read transaction: the block sees one state, whatever others write meanwhile."""
        self.db.conn.execute("BEGIN")
        try:
            yield
        finally:
            self.db.conn.rollback()

    def data_version(self) -> int:
        """A number that changes when another connection commits. Takes microseconds."""
        return int(self.db.conn.execute("PRAGMA data_version").fetchone()[0])

    def libraries(self) -> list[LibraryInfo]:
        listing = "SELECT name, records, version, is_private FROM libraries ORDER BY name"
        return [
            LibraryInfo(name, records, version, bool(private))
            for name, records, version, private in self.db.execute(listing)
        ]

    def holdings(self) -> Holdings:
        """The store's id and all its libraries, with where and when each got its version."""
        (store_id,) = self.db.execute("SELECT value FROM meta WHERE key = 'id'").fetchone()
        listing = """SELECT name, records, version, is_private, changed_ms, origin_id
                     FROM libraries ORDER BY name"""
        return Holdings.of(
            store_id,
            (
                Holding(name, records, version, bool(private), changed_ms, origin_id or "")
                for name, records, version, private, changed_ms, origin_id in self.db.execute(
                    listing
                )
            ),
        )

    def mirrored(self) -> set[str]:
        """The libraries that are copies of another node's."""
        listing = "SELECT name FROM libraries WHERE origin_id IS NOT NULL"
        return {name for (name,) in self.db.execute(listing)}

    def manifest(self, library: str, after: str = "", limit: int = -1) -> list[tuple[str, bytes]]:
        """`(accession, SHA-256)` of a library's records, deprecated ones too, in order."""
        return self.db.execute(
            """SELECT accession, sha256 FROM records
               WHERE library = ? AND collection = 'measured' AND accession > ?
               ORDER BY accession LIMIT ?""",
            [library, after, limit],
        ).fetchall()

    def find(self, accession: str, hidden: Container[str] = ()) -> StoredRecord | None:
        """A live, deprecated or merged record outside the hidden libraries.

        Failing an exact match, an old accession finds the new one and the reverse.
        """
        short = short_accession(accession)
        rows = self.db.execute(
            """SELECT accession, library, text FROM records JOIN texts USING (id)
               WHERE short_accession IN (:short, upper(:short))
                 AND (:short = :asked OR accession = :short OR upper(accession) = upper(:asked))
               ORDER BY accession != :asked, accession, collection""",
            {"short": short, "asked": accession},
        ).fetchall()
        return next((StoredRecord(*row) for row in rows if row[1] not in hidden), None)

    def live_rows(self, collection: Collection, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Columns of the records that searches see, in accession order."""
        return self.db.execute(
            f"""SELECT {", ".join(columns)} FROM records
                WHERE collection = ? AND NOT deprecated ORDER BY accession""",
            [collection],
        )


def explain(error: sqlite3.Error) -> str:
    """An SQLite error in words that a user can act on, or else in SQLite's own."""
    return _CAUSES.get(getattr(error, "sqlite_errorname", ""), str(error))


def generation(libraries: Iterable[LibraryInfo | Holding]) -> str:
    """A hash of these libraries' names and versions, which changes when any record does."""
    state = "\n".join(f"{library.name}\n{library.version}" for library in libraries)
    return hashlib.sha256(state.encode()).hexdigest()[:16]
