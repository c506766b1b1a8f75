"""Keeping a store's snapshot on disk, in the folder `STORE.index`."""

import logging
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from massfed.errors import MassfedError
from massfed_node.snapshot.arrays import Arrays, DamagedArraysError, open_arrays, write_arrays
from massfed_node.snapshot.snapshot import LAYOUT, Snapshot, build_snapshot
from massfed_node.store.store import Store, generation

log = logging.getLogger(__name__)


def index_folder(store_path: Path) -> Path:
    real = store_path.resolve()
    return real.with_name(f"{real.name}.index")


def open_snapshot(store_path: Path, wanted: str) -> Snapshot | None:
    """The snapshot of a generation, if it has been built and is sound."""
    folder = index_folder(store_path) / f"{LAYOUT}-{wanted}"
    if not folder.is_dir():
        return None
    try:
        snapshot = Snapshot(open_arrays(folder))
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
        except OSError as error:
            cause = error.strerror or error
            raise MassfedError(f"{root}: cannot write the search index: {cause}") from None


def _build(store: Store, root: Path, wanted: str) -> Snapshot:
    log.info("building the search index of %s", store.path)
    folder, partial = root / f"{LAYOUT}-{wanted}", root / "partial"
    shutil.rmtree(partial, ignore_errors=True)
    try:
        write_arrays(partial, build_snapshot(store, _previous(root)))
        shutil.rmtree(folder, ignore_errors=True)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    # A node that has these mapped keeps reading them. Windows refuses, until the next build.
    for outdated in root.iterdir():
        if outdated.is_dir() and outdated != folder:
            shutil.rmtree(outdated, ignore_errors=True)
    return Snapshot(open_arrays(folder))


def _previous(root: Path) -> Arrays:
    for folder in root.glob(f"{LAYOUT}-*"):
        with suppress(DamagedArraysError):
            return open_arrays(folder)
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
