"""Copying a store while it is in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from massfed.errors import InputError, MassfedError
from massfed_node.store.store import Store, explain


def back_up(store: Store, target: Path) -> None:
    """Write a checked copy of one state of the store, which is itself a store.

    `target` appears whole or not at all, and no file is overwritten.
    """
    # SQLite would apply a log that an earlier file of this name has left.
    for taken in (target, Path(f"{target}-wal")):
        if os.path.lexists(taken):
            raise InputError("exists already; choose a new name for the backup", source=str(taken))
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".partial", f".{target.name}.", target.parent) as folder:
        partial = Path(folder, "store")
        try:
            with closing(sqlite3.connect(partial)) as copy:
                # In one step, as a copy in several starts again after every write to the store.
                store.db.conn.backup(copy, pages=-1)
                (integrity,) = copy.execute("PRAGMA quick_check(1)").fetchone()
        except sqlite3.Error as error:
            raise MassfedError(f"no backup was written to {target}: {explain(error)}") from None
        if integrity != "ok":
            raise MassfedError(f"{store.path} is damaged, so no backup was written: {integrity}")
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.chmod(store.path.stat().st_mode & 0o777)
        partial.rename(target)
