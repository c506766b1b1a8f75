"""Opening a store, and its transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from massfed.errors import MassfedError
from massfed_node.store.columns import DERIVATION
from massfed_node.store.files import LOCK_WAIT_SECONDS, connect, explain, file_state
from massfed_node.store.log import check_log, restamp
from massfed_node.store.read_only import ReadOnlySource, can_write
from massfed_node.store.schema import check_not_newer, enable_log, is_current, meta_value, migrate
from massfed_node.store.writer import StoreWriter


class StoreConnection:
    """One connection to a store, for one thread at a time.

    Opening migrates an older store. As a context manager it closes itself, and turns SQLite's
    errors into a MassfedError that names the file, or `name` if the file is a copy of that.
    """

    def __init__(self, path: Path, *, create: bool = False, name: Path | None = None) -> None:
        self.path = name or path
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise MassfedError(f"{path}: no such store; `massfed node import` makes one")
        self._file = file = path.resolve()
        self._source: ReadOnlySource | None = None
        with self._explaining():
            check_log(file, self.path)
            if file.is_file() and not can_write(file):
                self._source = ReadOnlySource(file, self.path, self._prepare_copy)
            connection = self._source.connection if self._source else connect(file)
            try:
                self._opened = file_state(file)
                self.db = Database(connection, execute_plugins=False)
                if not self._source:
                    self._prepare()
            except BaseException:
                connection.close()
                raise

    def _prepare(self) -> None:
        """Migrate the schema, and derive the columns again if their derivation has changed."""
        is_ready = is_current(self.db.conn, self.path)
        self.db.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")
        if not is_ready:
            enable_log(self.db)
            with self._transaction():
                migrate(self.db)
                if meta_value(self.db.conn, "derivation") != DERIVATION:
                    writer = StoreWriter(self.db)
                    writer.derive_again()
                    writer.finish()
                    restamp(self.db.conn)
        self.db.execute("PRAGMA foreign_keys = ON")

    def _prepare_copy(self, copy: Path) -> None:
        StoreConnection(copy, name=self.path).close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        if isinstance(error, sqlite3.Error):
            raise self._explain(error) from None

    def close(self) -> None:
        self.db.close()

    @property
    def is_read_only(self) -> bool:
        return self._source is not None

    def is_outdated(self) -> bool:
        """Whether the store must be opened anew, as this connection would miss a change.

        It would go on reading a file that has been replaced, or a read-only one as it was.
        """
        if not (now := file_state(self._file)):
            return False
        is_replaced = self._opened is not None and now.inode != self._opened.inode
        return is_replaced or (self._source is not None and self._source.is_outdated())

    def check_unchanged(self) -> None:
        """Raise MassfedError if what was read of a read-only store may mix two of its states."""
        if self._source:
            self._source.check_unchanged()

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
        if self.is_read_only:
            raise MassfedError(
                f"{self.path} cannot be changed, as it or its folder is read-only for you; "
                "`massfed node backup` makes a copy that can"
            )
        with self._transaction():
            changes, writer = self.db.conn.total_changes, StoreWriter(self.db)
            yield writer
            writer.finish()
            if self.db.conn.total_changes != changes:
                restamp(self.db.conn)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explaining():
            self.db.execute("PRAGMA cache_size = -65536")
            # IMMEDIATE waits for another writer here, where a plain BEGIN would fail later.
            self.db.conn.execute("BEGIN IMMEDIATE")
            try:
                check_not_newer(self.db.conn, self.path)
                if self.is_outdated():
                    raise MassfedError(f"{self.path} has just been replaced; try again")
                yield
                self.db.conn.commit()
            except BaseException as error:
                self.db.conn.rollback()
                if isinstance(error, sqlite3.Error):
                    raise MassfedError(f"{self._explain(error)}; nothing was changed") from None
                raise
            finally:
                self._empty_log()

    def _empty_log(self) -> None:
        """Fold the write-ahead log into the file and truncate it, if no reader prevents that.

        While a node has the store open, an abandoned change would keep the disk full, and a saved
        one would be missing from a copy of the file, or be replayed onto a backup after a crash.
        """
        self.db.execute("PRAGMA busy_timeout = 200")
        with suppress(sqlite3.Error):
            self.db.conn.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.db.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_SECONDS * 1000}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A read transaction: the block sees one state, whatever others write meanwhile."""
        self.db.conn.execute("BEGIN")
        try:
            check_not_newer(self.db.conn, self.path)
            yield
        finally:
            self.db.conn.rollback()
            self.check_unchanged()

    def data_version(self) -> int:
        """A number that changes when another connection commits. Takes microseconds."""
        return int(self.db.conn.execute("PRAGMA data_version").fetchone()[0])
