"""Stores as mishaps and earlier releases leave them."""

import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

FIRST_RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1.0" / "store.db"


def first_release_store(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copyfile(FIRST_RELEASE, path))


def run_sql(path, script):
    """Change a store behind massfed's back."""
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@contextmanager
def crash(path, folder):
    """Leave in `folder` what a crash would after the block, with its changes still in the log."""
    with closing(sqlite3.connect(path)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM libraries").fetchall()
        yield folder / path.name
        shutil.copytree(path.parent, folder)
    assert (folder / f"{path.name}-wal").stat().st_size
