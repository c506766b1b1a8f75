"""Reading a store that this user cannot write to, without leaving anything beside it."""

import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from filelock import FileLock

from massfed.errors import MassfedError
from massfed.system.user_folders import data_folder
from massfed_node.store.files import (
    FILE_ALONE,
    READ_ONLY,
    connect,
    file_state,
    log_of,
    shared_memory_of,
)
from massfed_node.store.log import check_log, copy_with_log, read_log
from massfed_node.store.schema import SCHEMA_VERSION, is_current


def can_write(file: Path) -> bool:
    """Whether SQLite could change this database, which takes its log and shared memory too."""
    return os.access(file, os.W_OK) and all(
        os.access(each if each.exists() else file.parent, os.W_OK)
        for each in (log_of(file), shared_memory_of(file))
    )


def private_folder(file: Path) -> Path:
    """Where this user keeps what would lie beside a store, were that writable."""
    return data_folder() / "read-only" / _digest(os.fsencode(file))


def make_private_folder(file: Path) -> Path:
    """Create `private_folder` for this user's eyes only, as it may hold private records."""
    folder = private_folder(file)
    folder.mkdir(0o700, parents=True, exist_ok=True)
    return folder


class ReadOnlySource:
    """A connection to a read-only store, in place if that is safe and else through a copy.

    While its owner has it open, SQLite's locks work. Otherwise the file is read without any. One
    that needs a migration, or has a log that cannot be read in place, is read through a copy, which
    `prepare` brings up to date.
    """

    def __init__(self, file: Path, name: Path, prepare: Callable[[Path], None]) -> None:
        self._file, self._name = file, name
        self._state, self._log = file_state(file), read_log(file)
        self._options: str | None = READ_ONLY if self._is_shared() else FILE_ALONE
        connection = None if self._log and self._options == FILE_ALONE else self._in_place()
        self.connection = connection or self._through_copy(prepare)

    def is_outdated(self) -> bool:
        """Whether the owner may have made a change that this connection does not see."""
        if self._options == READ_ONLY:
            return False
        if self._options == FILE_ALONE and self._is_shared():
            return True
        return (file_state(self._file), read_log(self._file)) != (self._state, self._log)

    def check_unchanged(self) -> None:
        """Raise MassfedError if the file was written to while it was read without a lock."""
        if self._options == FILE_ALONE and file_state(self._file) != self._state:
            raise MassfedError(f"{self._name} was changed while it was being read; try again")

    def _is_shared(self) -> bool:
        return log_of(self._file).exists() and shared_memory_of(self._file).exists()

    def _in_place(self) -> sqlite3.Connection | None:
        connection, is_usable = connect(self._file, self._options or ""), False
        try:
            is_usable = is_current(connection, self._name)
        except sqlite3.OperationalError:
            # The owner has just closed the store and taken the log away, or it is unreadable.
            pass
        finally:
            if not is_usable:
                connection.close()
        return connection if is_usable else None

    def _through_copy(self, prepare: Callable[[Path], None]) -> sqlite3.Connection:
        self._options = None
        state = repr((self._state, self._log and self._log[:2], SCHEMA_VERSION))
        copy = private_folder(self._file).absolute() / f"{_digest(state.encode())}.db"
        try:
            with FileLock(make_private_folder(self._file) / "copy.lock"):
                if not copy.exists():
                    self._make_copy(copy, prepare)
                return connect(copy, FILE_ALONE)
        except OSError as error:
            raise MassfedError(
                f"{self._name} is read-only, and its working copy in {copy.parent} cannot be "
                f"made: {error.strerror or error}. MASSFED_HOME chooses another folder"
            ) from None

    def _make_copy(self, copy: Path, prepare: Callable[[Path], None]) -> None:
        for outdated in (*copy.parent.glob("*.db"), *copy.parent.glob("*.partial/*")):
            with suppress(OSError):
                outdated.unlink()
        with tempfile.TemporaryDirectory(".partial", dir=copy.parent) as folder:
            partial = Path(folder, self._file.name)
            copy_with_log(self._file, partial)
            check_log(partial, self._name)
            with closing(connect(partial)) as connection:
                (version,) = connection.execute("PRAGMA user_version").fetchone()
            prepare(partial)
            if version == 1:
                # The migration draws an id, and gateways must not see a new store in each copy.
                with closing(connect(partial)) as connection, connection:
                    connection.execute(
                        "UPDATE meta SET value = ? WHERE key = 'id'", [copy.parent.name]
                    )
            partial.rename(copy)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
