"""Copying a store while it is in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from massfed.errors import InputError, MassfedError
from massfed_node.store.advice import node_command
from massfed_node.store.files import explain, log_of
from massfed_node.store.integrity import damaged_texts, structural_faults, wrong_libraries
from massfed_node.store.log import restamp
from massfed_node.store.store import Store


def back_up(store: Store, target: Path) -> None:
    """Write a checked copy of one state of the store, which is itself a store.

    `target` appears whole or not at all, and no file is overwritten.
    """
    # SQLite would apply a log that an earlier file of this name has left.
    for taken in (target, log_of(target)):
        if os.path.lexists(taken):
            raise InputError("exists already; choose a new name for the backup", source=str(taken))
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".partial", f".{target.name}.", target.parent) as folder:
        partial = Path(folder, "store")
        try:
            with closing(sqlite3.connect(partial)) as copy:
                # In one step, as a copy in several starts again after every write to the store.
                store.db.conn.backup(copy, pages=-1)
                store.check_unchanged()
                if not (fault := _first_fault(copy)):
                    # No log of the store's may pass for the backup's.
                    with copy:
                        restamp(copy)
        except sqlite3.Error as error:
            raise MassfedError(f"no backup was written to {target}: {explain(error)}") from None
        if fault:
            raise MassfedError(
                f"{store.path} is damaged, so no backup was written: {fault}. "
                f"`{node_command('verify', store.path)}` lists all faults, and how to repair them"
            )
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.chmod(store.path.stat().st_mode & 0o777 | 0o200)
        partial.rename(target)


def _first_fault(copy: sqlite3.Connection) -> str | None:
    for fault in structural_faults(copy):
        return fault
    for accession in damaged_texts(copy):
        return f"the text of {accession} is missing or changed"
    for library in wrong_libraries(copy):
        return f"the records of {library} do not add up to its counts and version"
    return None
