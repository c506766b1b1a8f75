"""Keeping a store's snapshot on disk, in the folder `STORE.index`."""

import logging
import sqlite3
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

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
            root.mkdir(exist_ok=True)
            # One builder at a time. The lock dies with its process.
            with FileLock(root / "lock"), store.reading():
                wanted = generation(store.libraries())
                return open_snapshot(store_path, wanted) or _build(store, root, wanted)
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror or error if isinstance(error, OSError) else explain(error)
            raise MassfedError(
                f"{root}: cannot write the search index: {cause}. The store has every change, "
                "and a node searches them once it can write there"
            ) from None


def _build(store: Store, root: Path, wanted: str) -> Snapshot:
    """Write a new snapshot, put it in place in one step, and delete the older ones."""
    log.info("building the search index of %s", store.path)
    # One fixed name, so that what a killed builder left is overwritten. Release 0.1.0 locks in
    # another way, and calls its own `partial`.
    path, partial = root / _file_name(wanted), root / "unfinished"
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
    """The arrays of any sound snapshot with this layout, for a build to reuse. May be empty."""
    for path in root.glob(_file_name("*")):
        with suppress(DamagedArraysError):
            return open_arrays(path)
    return {}
