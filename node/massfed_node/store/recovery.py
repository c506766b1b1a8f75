"""Putting a backup in the place of a store, whatever state that store is in."""

import os
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from massfed.errors import InputError, MassfedError
from massfed_node.store.files import FILE_ALONE, READ_ONLY, connect, log_of, shared_memory_of
from massfed_node.store.log import ForeignLogError, check_log, copy_with_log, read_log
from massfed_node.store.schema import APPLICATION_ID, check_not_newer
from massfed_node.store.store import Store
from massfed_node.store.verification import find_damage, repair

_LISTED = 10


class Recovery(NamedTuple):
    """What a recovery has put in place, and what it has put aside."""

    records: int
    displaced: list[Path]
    kept_private: list[str]
    """The libraries that are public in the backup, but were private in the displaced store."""


def recover(path: Path, backup: Path) -> Recovery:
    """Replace the store with a checked copy of the backup, which is only read.

    Raises MassfedError, with nothing changed, if the backup is damaged or the store is in use.
    """
    file, source = path.resolve(), backup.resolve()
    if not source.is_file():
        raise InputError("no such backup", source=str(backup))
    if file.is_dir():
        raise InputError("this is a folder, not a store", source=str(path))
    file.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(file.parent, os.W_OK) or (file.exists() and not os.access(file, os.W_OK)):
        raise MassfedError(f"{path} is read-only, so it cannot be replaced")
    # Refused now, and not only after the long check of the backup.
    with _unused(file, path):
        pass
    with tempfile.TemporaryDirectory(".partial", f".{file.name}.", file.parent) as folder:
        copy = Path(folder, source.name)
        copy_with_log(source, copy)
        try:
            check_log(copy, backup)
        except ForeignLogError:
            log_of(copy).unlink()
        records, kept_private = _prepare(copy, backup, _private_libraries(file, path))
        with copy.open("rb+") as written:
            os.fsync(written.fileno())
        _copy_rights(file if file.exists() else source, copy)
        with _unused(file, path):
            displaced = _put_aside(file, path)
            copy.rename(file)
    return Recovery(records, displaced, kept_private)


def _prepare(copy: Path, backup: Path, private: set[str]) -> tuple[int, list[str]]:
    """Check and migrate the backup's copy. Returns its size, and the libraries made private."""
    if not copy.stat().st_size:
        raise InputError("this file is empty, and no backup", source=str(backup))
    with Store(copy, name=backup) as store:
        damage = find_damage(store)
        if lost := [each for each in damage if not each.is_derived]:
            listing = "".join(f"\n  {each}" for each in lost[:_LISTED])
            more = f"\n  and {len(lost) - _LISTED:,} more" if lost[_LISTED:] else ""
            raise MassfedError(f"{backup} is damaged, so nothing was changed:{listing}{more}")
        # Even without damage: a snapshot beside the store may have been built from the wreck.
        repair(store, damage)
        libraries = store.libraries()
        hidden = [e.name for e in libraries if not e.private and e.name.casefold() in private]
        with store.write() as writer:
            for name in hidden:
                writer.set_private(name, True)
            # Going back is a change, which gateways must rank above the mirrors' later copies.
            now = time.time_ns() // 10**6
            store.db.execute("UPDATE libraries SET changed_ms = ? WHERE origin_id IS NULL", [now])
    return sum(each.records for each in libraries), hidden


def _private_libraries(file: Path, name: Path) -> set[str]:
    """The private libraries of the store to be displaced, casefolded, as far as it can be read.

    Raises NewerStoreError, as a newer release's store is not this one's to replace.
    """
    if not file.exists():
        return set()
    options = READ_ONLY if read_log(file) else FILE_ALONE
    with suppress(sqlite3.Error), closing(connect(file, options)) as connection:
        if connection.execute("PRAGMA application_id").fetchone() == (APPLICATION_ID,):
            check_not_newer(connection, name)
        # By position, as the second column has had two names.
        rows = connection.execute("SELECT * FROM libraries")
        return {str(row[0]).casefold() for row in rows if row[1]}
    return set()


@contextmanager
def _unused(file: Path, name: Path) -> Iterator[None]:
    """Keep every SQLite connection out of the store. Raises MassfedError if one is in.

    SQLite itself cannot be asked, as it would replay the log. On Windows the renaming tells.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            for each in (file, shared_memory_of(file)):
                with suppress(FileNotFoundError):
                    opened = stack.enter_context(each.open("rb+"))
                    try:
                        fcntl.lockf(opened, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    except (BlockingIOError, PermissionError):
                        raise _in_use(name) from None
        yield


def _in_use(name: Path) -> MassfedError:
    return MassfedError(
        f"{name} is in use, so nothing was changed; stop its node and any command that has it open"
    )


def _put_aside(file: Path, name: Path) -> list[Path]:
    """Rename the store and its log so that they still go together, and return the new names."""
    moment = time.strftime("%Y%m%d-%H%M%S")
    for number in count(1):
        suffix = f"-{number}" if number > 1 else ""
        aside = file.with_name(f"{file.stem}.displaced-{moment}{suffix}{file.suffix}")
        if not (aside.exists() or log_of(aside).exists()):
            break
    moves = [
        (old, new) for old, new in ((file, aside), (log_of(file), log_of(aside))) if old.exists()
    ]
    try:
        displaced = [old.rename(new) for old, new in moves]
    except PermissionError:
        raise _in_use(name) from None
    shared_memory_of(file).unlink(missing_ok=True)
    return displaced


def _copy_rights(model: Path, copy: Path) -> None:
    """Give the copy another file's mode and owner, since root may recover a service's store."""
    rights = model.stat()
    copy.chmod(rights.st_mode & 0o777 | 0o600)
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(copy, rights.st_uid, rights.st_gid)
