"""Keeping a store's snapshot on disk, in the folder `STORE.index`.

For a read-only store that folder is used while it is current, and else one of the user's own.
"""

import logging
import sqlite3
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from massfed.errors import MassfedError
from massfed_node.snapshot.arrays import Arrays, DamagedArraysError, open_arrays, write_arrays
from massfed_node.snapshot.snapshot import LAYOUT, Snapshot, build_snapshot
from massfed_node.store.files import explain
from massfed_node.store.read_only import make_private_folder, private_folder
from massfed_node.store.store import Store, generation

log = logging.getLogger(__name__)


def index_folder(store_path: Path) -> Path:
    real = store_path.resolve()
    return real.with_name(f"{real.name}.index")


def _private_index_folder(store_path: Path) -> Path:
    return private_folder(store_path.resolve()) / "index"


def open_snapshot(store_path: Path, wanted: str, repair: str = "") -> Snapshot | None:
    """The snapshot of a generation since a repair, if it has been built and is sound."""
    for root in (index_folder(store_path), _private_index_folder(store_path)):
        with suppress(DamagedArraysError):
            snapshot = Snapshot(open_arrays(root / _file_name(wanted, repair)), repair)
            if snapshot.generation == wanted:
                return snapshot
    return None


def update_snapshot(store_path: Path) -> Snapshot:
    """The snapshot of the store as it is now. Builds it if it is missing, stale or damaged."""
    with Store(store_path) as store:
        if snapshot := open_snapshot(store_path, *_state(store)):
            return snapshot
        root = _private_index_folder(store_path) if store.is_read_only else index_folder(store_path)
        try:
            if store.is_read_only:
                make_private_folder(store_path.resolve())
            root.mkdir(exist_ok=True)
            # One builder at a time. The lock dies with its process.
            with FileLock(root / "lock"), store.reading():
                state = _state(store)
                return open_snapshot(store_path, *state) or _build(store, root, *state)
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror or error if isinstance(error, OSError) else explain(error)
            raise MassfedError(
                f"{root}: cannot write the search index: {cause}. The store has every change, "
                "and a node searches them once it can write there"
            ) from None


def _state(store: Store) -> tuple[str, str]:
    return generation(store.libraries()), store.last_repair()


def _build(store: Store, root: Path, wanted: str, repair: str) -> Snapshot:
    """Write a new snapshot, put it in place in one step, and delete the older ones."""
    log.info("building the search index of %s", store.path)
    # One fixed name, so that what a killed builder left is overwritten. Release 0.1.0 locks in
    # another way, and calls its own `partial`.
    path, partial = root / _file_name(wanted, repair), root / "unfinished"
    try:
        write_arrays(partial, build_snapshot(store, _previous(root, repair)))
        store.check_unchanged()
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    # A node that has one mapped keeps reading it. Windows refuses, until the next build.
    for outdated in set(root.glob("*.arrays")) - {path}:
        with suppress(OSError):
            outdated.unlink()
    return Snapshot(open_arrays(path), repair)


def _file_name(wanted: str, repair: str) -> str:
    return f"{LAYOUT}-{repair}{wanted}.arrays"


def _previous(root: Path, repair: str) -> Arrays:
    """The arrays of a sound snapshot since this repair, for a build to reuse. May be empty."""
    for path in root.glob(_file_name("?" * len(generation([])), repair)):
        with suppress(DamagedArraysError):
            return open_arrays(path)
    return {}
