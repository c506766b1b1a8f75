"""Whether the write-ahead log beside a store is that file's own.

SQLite replays a log onto any file of the right name, such as a backup that was copied there after
a crash. So each transaction replaces a random stamp, and notes the one before it. A log belongs to
a file if it names the file's stamp. A log without stamps, such as release 0.1.0's, is judged by
what it would make of the file.
"""

import os
import re
import secrets
import shutil
import sqlite3
import struct
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from massfed.errors import MassfedError
from massfed_node.store.advice import node_command
from massfed_node.store.files import FILE_ALONE, READ_ONLY, FileState, connect, file_state, log_of
from massfed_node.store.integrity import is_corruption, structural_faults, wrong_libraries
from massfed_node.store.schema import SCHEMA_VERSION

_NO_STAMP = "0" * 16
_STAMP = re.compile(rb"stamp ([0-9a-f]{16}) ([0-9a-f]{16})\Z")
# The layouts are those of https://www.sqlite.org/fileformat2.html.
_LOG_HEADER = struct.Struct(">8xI4x8s8x")
_FRAME_HEADER = struct.Struct(">4xI8s8x")
_LEAF_WITH_ONE_ROW = b"\x0d\0\0\0\x01"
_MAX_STAMP_ROW = 64
_ATTEMPTS = 5

_checked: dict[Path, FileState | None] = {}


class ForeignLogError(MassfedError):
    """The log beside a store was written for another file."""


class Log(NamedTuple):
    """The committed part of a write-ahead log."""

    salt: bytes
    """Changes whenever SQLite starts the log afresh."""
    frames: int
    stamps: frozenset[str]


def restamp(connection: sqlite3.Connection) -> None:
    """Give the store a new stamp, within the transaction that changes it."""
    # The row keeps its size, and so its place at the end of its page.
    connection.execute(
        "UPDATE stamp SET link = 'stamp ' || substr(link, -16) || ' ' || ?", [secrets.token_hex(8)]
    )


def read_log(file: Path) -> Log | None:
    """The log beside a database file, or None if it holds no committed change."""
    state = file_state(log_of(file))
    return _read_log(log_of(file), state) if state and state.size else None


@lru_cache(maxsize=16)
def _read_log(path: Path, unchanged_since: FileState) -> Log | None:
    committed, frames, stamps, pending = 0, 0, set[str](), list[str]()
    with suppress(FileNotFoundError, struct.error), path.open("rb", buffering=0) as log:
        page_size, salt = _LOG_HEADER.unpack(log.read(_LOG_HEADER.size))
        while True:
            log.seek(_LOG_HEADER.size + frames * (_FRAME_HEADER.size + page_size))
            start = log.read(_FRAME_HEADER.size + 7)
            ends_commit, frame_salt = _FRAME_HEADER.unpack_from(start)
            if frame_salt != salt or page_size < 512:
                break
            frames, page = frames + 1, start[_FRAME_HEADER.size :]
            row_size = page_size - int.from_bytes(page[5:])
            if page.startswith(_LEAF_WITH_ONE_ROW) and 0 < row_size < _MAX_STAMP_ROW:
                log.seek(page_size - len(page) - row_size, os.SEEK_CUR)
                if found := _STAMP.search(log.read(row_size)):
                    pending = [each.decode() for each in found.groups()]
            if ends_commit:
                committed = frames
                stamps.update(pending)
    return Log(salt, committed, frozenset(stamps)) if committed else None


def check_log(file: Path, name: Path) -> None:
    """Raise ForeignLogError if the log beside `file` is not its own. Changes neither.

    A file that has passed costs one `stat` until it is written to.
    """
    for _ in range(_ATTEMPTS):
        state = file_state(file)
        if _checked.get(file) == state:
            return
        log = read_log(file)
        if not (state and state.size and log) or _belongs(log, file):
            _checked[file] = state
            return
        # Another process may have folded the log in between the two looks.
        if (file_state(file), read_log(file)) == (state, log):
            raise ForeignLogError(
                f"{name} does not go with the log {log_of(file).name} beside it, as when a backup "
                "is copied over a store after a crash. Opening it would wreck it, so both were "
                f"left alone. Run `{node_command('recover', name, '--from', 'BACKUP')}`; "
                "BACKUP may be this file itself"
            )


def _belongs(log: Log, file: Path) -> bool:
    """Whether the log was written for this file: by their stamps, or else by trying it out."""
    stamp = _stamp_in(file)
    if stamp and log.stamps:
        return stamp in log.stamps
    if log.stamps and _NO_STAMP not in log.stamps:
        # A checkpoint that was cut short may leave a file unreadable without its log.
        return stamp is None
    try:
        with closing(connect(file, FILE_ALONE)) as alone, closing(connect(file, READ_ONLY)) as both:
            return not _would_wreck(alone, both, is_stamped=bool(stamp))
    except sqlite3.Error:
        return True


def _stamp_in(file: Path) -> str | None:
    """The stamp in the file without its log: empty in a store of version 1, None if unreadable."""
    with suppress(sqlite3.Error, TypeError), closing(connect(file, FILE_ALONE)) as alone:
        # Without this, SQLite refuses a file that is still shorter than its first page says.
        alone.execute("PRAGMA writable_schema = ON")
        if _pragma(alone, "user_version") == 1:
            return ""
        return str(alone.execute("SELECT substr(link, -16) FROM stamp").fetchone()[0])
    return None


def _would_wreck(alone: sqlite3.Connection, both: sqlite3.Connection, is_stamped: bool) -> bool:
    """Whether the file is a sound store without the log, and a damaged or older one with it."""

    def is_whole(connection: sqlite3.Connection) -> bool:
        # Under a stamped file, rows that disagree come from an SQL shell, and are for `verify`.
        return not (
            structural_faults(connection) or (not is_stamped and wrong_libraries(connection))
        )

    version, cookie = _pragma(alone, "user_version"), _pragma(alone, "schema_version")
    if not version:
        return False
    try:
        both.execute("BEGIN")
        later = _pragma(both, "user_version")
        # SQLite's backups count their schema changes from 1, unlike the store that they copy.
        is_backup = later == version and cookie == 1 and _pragma(both, "schema_version") > 9
        if later > SCHEMA_VERSION:
            return False
        return (later < version or is_backup or not is_whole(both)) and is_whole(alone)
    except sqlite3.DatabaseError as error:
        return is_corruption(error) and is_whole(alone)


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def copy_with_log(file: Path, target: Path) -> None:
    """Copy one state of a store, byte for byte, without opening it as a database."""
    for _ in range(_ATTEMPTS):
        state, log = file_state(file), read_log(file)
        log_of(target).unlink(missing_ok=True)
        shutil.copyfile(file, target)
        with suppress(FileNotFoundError):
            shutil.copyfile(log_of(file), log_of(target))
        if (file_state(file), read_log(file)) == (state, log):
            return
    raise MassfedError(f"{file} keeps changing while it is copied; try again")
