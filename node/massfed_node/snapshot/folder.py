"""Keeping a store's snapshot on disk, in the folder `STORE.index`.

The folder holds a base, and a delta if the store has changed since. Both are named after the state
that they give. For a read-only store that folder is used while it is current, and else one of the
user's own.
"""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

import numpy as np
from filelock import FileLock

from massfed.errors import MassfedError
from massfed_node.snapshot.arrays import (
    Arrays,
    DamagedArraysError,
    NamedArrays,
    open_arrays,
    prefixed,
    write_arrays,
)
from massfed_node.snapshot.changes import changes_since
from massfed_node.snapshot.snapshot import LAYOUT, IndexFile, Snapshot, build_arrays
from massfed_node.store.files import explain
from massfed_node.store.read_only import make_private_folder, private_folder
from massfed_node.store.store import Store, generation

log = logging.getLogger(__name__)

_BASE, _DELTA = ".arrays", ".delta"


def index_folder(store_path: Path) -> Path:
    real = store_path.resolve()
    return real.with_name(f"{real.name}.index")


def _private_index_folder(store_path: Path) -> Path:
    return private_folder(store_path.resolve()) / "index"


def open_snapshot(
    store_path: Path, wanted: str, repair: str = "", known: IndexFile | None = None
) -> Snapshot | None:
    """Open the snapshot of the generation `wanted`, or return None if it is missing or damaged.

    `repair` is the store's `last_repair`. A base that is `known` is not opened and verified again.
    """

    def base_at(path: Path) -> IndexFile:
        is_known = known is not None and known.name == path.name and path.exists()
        return known if known and is_known else IndexFile.of(path.name, open_arrays(path))

    for root in _roots(store_path):
        with suppress(DamagedArraysError):
            if (whole := _base_path(root, wanted, repair)).exists():
                snapshot = Snapshot(base_at(whole), None, repair)
            else:
                arrays = open_arrays(path := whole.with_suffix(_DELTA))
                base = base_at(_base_of(root, arrays))
                snapshot = Snapshot(base, IndexFile.of(path.name, arrays), repair)
            if snapshot.generation == wanted:
                return snapshot
    return None


def update_snapshot(store_path: Path) -> None:
    """Build the snapshot of the store as it is now, unless it is there.

    Verifying a large base takes longer than building a delta, so `current_snapshot` does that.
    """
    with Store(store_path) as store:
        if not any(_is_built(root, *_state(store)) for root in _roots(store_path)):
            with _locked(store, store_path) as root:
                if not _is_built(root, *_state(store)):
                    _build(store, root)


def current_snapshot(store_path: Path, known: IndexFile | None = None) -> Snapshot:
    """The snapshot of the store as it is now. Builds it if it is missing, stale or damaged."""
    with Store(store_path) as store:
        if snapshot := open_snapshot(store_path, *_state(store), known):
            return snapshot
        with _locked(store, store_path) as root:
            # The second build is for a base that is damaged where a delta does not read it.
            for anew in (False, True):
                if snapshot := open_snapshot(store_path, *_state(store), known):
                    return snapshot
                path = _build(store, root, anew)
            return Snapshot(IndexFile.of(path.name, open_arrays(path)), None, store.last_repair())


def compact_snapshot(store_path: Path) -> None:
    """Fold the delta into a new base. Commands can go on writing deltas meanwhile."""
    with (
        Store(store_path) as store,
        _writable_folder(store, store_path) as root,
        FileLock(root / "joining.lock"),
    ):
        with store.reading():
            wanted, repair = _state(store)
            if (path := _base_path(root, wanted, repair)).exists():
                return
            _write(
                store,
                root / "joined",
                build_arrays(store, _previous(root, repair, _BASE)),
                "joining",
            )
        with _locked(store, store_path):
            (root / "joined").replace(path)
            if (now := _base_path(root, *_state(store))).exists():
                _delete_all_but(root, now)
            else:
                _build(store, root)


def _roots(store_path: Path) -> tuple[Path, Path]:
    return index_folder(store_path), _private_index_folder(store_path)


def _state(store: Store) -> tuple[str, str]:
    """What a snapshot is named after: the store's generation and its last repair."""
    return generation(store.libraries()), store.last_repair()


@contextmanager
def _writable_folder(store: Store, store_path: Path) -> Iterator[Path]:
    """The folder to build in. A failure of the block to write there becomes a MassfedError."""
    root = _roots(store_path)[store.is_read_only]
    try:
        if store.is_read_only:
            make_private_folder(store_path.resolve())
        root.mkdir(exist_ok=True)
        yield root
    except (OSError, sqlite3.Error) as error:
        raise MassfedError(
            f"{root}: cannot write the search index: {explain(error)}. The store has every "
            "change, and a node searches them once it can write there"
        ) from None


@contextmanager
def _locked(store: Store, store_path: Path) -> Iterator[Path]:
    """Yield the folder to build in, under its lock and in one read transaction of the store.

    The lock admits one builder at a time, and dies with its process.
    """
    with _writable_folder(store, store_path) as root, FileLock(root / "lock"), store.reading():
        yield root


def _is_built(root: Path, wanted: str, repair: str) -> bool:
    """Whether a snapshot's files exist, and are not cut short."""
    with suppress(DamagedArraysError):
        if not (path := _base_path(root, wanted, repair)).exists():
            path = _base_of(root, open_arrays(path.with_suffix(_DELTA), "base".__eq__))
        return bool(open_arrays(path, "libraries".__eq__))
    return False


def _build(store: Store, root: Path, anew: bool = False) -> Path:
    """Write a delta, or a base if that is better or `anew`, and delete the outdated files."""
    wanted, repair = _state(store)
    path = _base_path(root, wanted, repair)
    for base in [] if anew or path.exists() else _files(root, repair, _BASE)[:1]:
        with suppress(DamagedArraysError):
            if changes := changes_since(base, store):
                arrays = chain(
                    [("base", np.frombuffer(base.name.encode(), np.uint8))],
                    prefixed("replaced", iter(changes.replaced.items())),
                    build_arrays(store, _previous(root, repair, _DELTA), changes.ids),
                )
                _write(store, delta := path.with_suffix(_DELTA), arrays)
                _delete_all_but(root, base, delta)
                return delta
    log.info("building the search index of %s", store.path)
    _write(store, path, build_arrays(store, _previous(root, repair, _BASE)))
    _delete_all_but(root, path)
    return path


def _write(store: Store, path: Path, arrays: NamedArrays, partial_name: str = "unfinished") -> None:
    """Write a file, and put it in place in one step."""
    # A fixed name, so that what a killed builder left is overwritten. Release 0.1.0 locks in
    # another way, and calls its own `partial`.
    partial = path.with_name(partial_name)
    try:
        write_arrays(partial, arrays)
        store.check_unchanged()
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _delete_all_but(root: Path, *kept: Path) -> None:
    # A node that has one mapped keeps reading it. Windows refuses, until the next build.
    for outdated in {*root.glob(f"*{_BASE}"), *root.glob(f"*{_DELTA}")}.difference(kept):
        with suppress(OSError):
            outdated.unlink()


def _base_path(root: Path, wanted: str, repair: str) -> Path:
    return root / f"{LAYOUT}-{repair}{wanted}{_BASE}"


def _base_of(root: Path, delta: Arrays) -> Path:
    return root / delta["base"].tobytes().decode()


def _files(root: Path, repair: str, suffix: str) -> list[Path]:
    """The bases or the deltas since this repair, the newest first."""
    pattern = _base_path(root, "?" * len(generation([])), repair).with_suffix(suffix).name
    return sorted(root.glob(pattern), key=lambda path: -path.stat().st_mtime_ns)


def _previous(root: Path, repair: str, suffix: str) -> Arrays:
    """What a build can reuse of an earlier, sound file. May be empty."""
    for path in _files(root, repair, suffix):
        with suppress(DamagedArraysError):
            return open_arrays(
                path, lambda name: name.startswith("structures.") or ".ions." in name
            )
    return {}
