"""Keeping a store's snapshot on disk, in the folder `STORE.index`."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from massfed.errors import MassfedError
from massfed_node.snapshot.arrays import Arrays, DamagedArraysError, open_arrays, write_arrays
from massfed_node.snapshot.snapshot import LAYOUT, Snapshot, build_snapshot
from massfed_node.store.store import Store, explain, generation

log = logging.getLogger(__name__)


def index_folder(store_path: Path) -> Path:
    real = store_path.resolve()
    return real.with_name(f"{real.name}.index")


def open_snapshot(store_path: Path, wanted: str) -> Snapshot | None:
    """The snapshot of a generation, if it has been built and is sound."""
    try:
        snapshot = Snapshot(open_arrays(index_folder(store_path) / _file_name(wanted)))
    except DamagedArraysError:
        return None
    return snapshot if snapshot.generation == wanted else None


def update_snapshot(store_path: Path) -> Snapshot:
    """The snapshot of the store as it is now. Builds it if it is missing, stale or damaged."""
    root = index_folder(store_path)
    with Store(store_path) as store:
        if snapshot := open_snapshot(store_path, generation(store.libraries())):
            return snapshot
        try:
            with _build_lock(root), store.reading():
                wanted = generation(store.libraries())
                return open_snapshot(store_path, wanted) or _build(store, root, wanted)
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror or error if isinstance(error, OSError) else explain(error)
            raise MassfedError(
                f"{root}: cannot write the search index: {cause}. The store has every change, "
                "and a node searches them once it can write there"
            ) from None


def _build(store: Store, root: Path, wanted: str) -> Snapshot:
    log.info("building the search index of %s", store.path)
    path, partial = root / _file_name(wanted), root / "partial"
    try:
        write_arrays(partial, build_snapshot(store, _previous(root)))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    # A node that has one mapped keeps reading it. Windows refuses, until the next build.
    for outdated in set(root.glob("*.arrays")) - {path}:
        with suppress(OSError):
            outdated.unlink()
    return Snapshot(open_arrays(path))


def _file_name(wanted: str) -> str:
    return f"{LAYOUT}-{wanted}.arrays"


def _previous(root: Path) -> Arrays:
    for path in root.glob(_file_name("*")):
        with suppress(DamagedArraysError):
            return open_arrays(path)
    return {}


@contextmanager
def _build_lock(root: Path) -> Iterator[None]:
    """One builder at a time. SQLite's file lock works everywhere, and dies with its process."""
    root.mkdir(exist_ok=True)
    path = root / "lock"
    if path.exists() and path.stat().st_size:
        path.unlink()
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as lock:
        while True:
            try:
                lock.execute("BEGIN EXCLUSIVE")
                break
            except sqlite3.OperationalError as error:
                if error.sqlite_errorname != "SQLITE_BUSY":
                    raise
                time.sleep(0.05)
        yield
