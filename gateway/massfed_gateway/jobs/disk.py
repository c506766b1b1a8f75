"""Telling a full disk, which is worth waiting out, from other failures."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from massfed.errors import BusyError, MassfedError

_RETRY_AFTER_SECONDS = 60
_NO_ROOM = (
    sqlite3.SQLITE_FULL,
    # A quota or a network disk shows as one of these.
    sqlite3.SQLITE_IOERR_WRITE,
    sqlite3.SQLITE_IOERR_FSYNC,
    sqlite3.SQLITE_IOERR_TRUNCATE,
    sqlite3.SQLITE_IOERR_SHMSIZE,
)


class DiskFullError(BusyError):
    """The gateway cannot write to its disk. The same write may succeed later."""

    def __init__(self, cause: str | None = None) -> None:
        detail = f" ({cause})" if cause else ""
        message = f"the gateway's disk is full or cannot be written{detail}; try again later"
        super().__init__(message, _RETRY_AFTER_SECONDS)


@contextmanager
def writing_files() -> Iterator[None]:
    """Turn a failure to write a file into DiskFullError, which names no path."""
    try:
        yield
    except ConnectionError:
        raise
    except OSError as error:
        # For want of room, `tempfile` raises this one with a list of folders.
        cause = None if isinstance(error, FileNotFoundError) else error.strerror
        raise DiskFullError(cause) from None


@contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection to an SQLite file, whose errors become DiskFullError or MassfedError."""
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            yield connection
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code in _NO_ROOM or (code == sqlite3.SQLITE_CANTOPEN and is_full(path)):
            raise DiskFullError from None
        raise MassfedError(f"the job database failed: {error}") from None


def is_full(path: Path) -> bool:
    """Whether the disk that holds, or would hold, a path has next to no room."""
    folder = next(each for each in path.absolute().parents if each.exists())
    return shutil.disk_usage(folder).free < 2**16
