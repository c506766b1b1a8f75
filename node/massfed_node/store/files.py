"""A store on disk: the database file, and SQLite's log and shared memory beside it.

Closing any descriptor of the database or its shared memory drops all of this process's locks on
it. So only SQLite may open those two while the process has a connection to them.
"""

import os
import sqlite3
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

LOCK_WAIT_SECONDS = 30

READ_ONLY = "mode=ro"
"""Reads the file with its log, and never folds the log into it."""
FILE_ALONE = "immutable=1"
"""Reads the file without its log, takes no lock, and creates nothing beside it."""

_CAUSES = {
    "SQLITE_BUSY": "another command is writing to it; try again when that has finished",
    "SQLITE_FULL": "the disk is full",
    "SQLITE_IOERR_WRITE": "cannot be written; check the disk's free space and your quota",
    "SQLITE_IOERR_SHMSIZE": "cannot be opened, as the disk is full",
    "SQLITE_NOTADB": "this is not a massfed store",
    "SQLITE_CORRUPT": "the file is damaged; `massfed node recover` puts a backup in its place",
    "SQLITE_CANTOPEN": "cannot be opened; check that it is a file, and your rights to its folder",
    "SQLITE_READONLY": "cannot be changed, as it or its -wal or -shm file is read-only",
}


class FileState(NamedTuple):
    """What changes when a file is written to or replaced."""

    inode: int
    size: int
    modified_ns: int
    changed_ns: int


def file_state(file: Path) -> FileState | None:
    """The state of a file, or None if it is missing."""
    try:
        found = file.stat()
    except OSError:
        return None
    return FileState(found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)


def log_of(file: Path) -> Path:
    return Path(f"{file}-wal")


def shared_memory_of(file: Path) -> Path:
    return Path(f"{file}-shm")


def connect(file: Path, options: str = "") -> sqlite3.Connection:
    """Connect to the file at this absolute path, for writing unless `options` say otherwise."""
    name = file.as_posix()
    uri = f"file://{'' if name[0] == '/' else '/'}{quote(os.fsencode(name))}?{options}"
    return sqlite3.connect(uri, timeout=LOCK_WAIT_SECONDS, check_same_thread=False, uri=True)


def explain(error: sqlite3.Error | OSError) -> str:
    """An SQLite or system error in words that a user can act on, or else in its own."""
    if isinstance(error, OSError):
        return error.strerror or str(error)
    return _CAUSES.get(getattr(error, "sqlite_errorname", ""), str(error))
