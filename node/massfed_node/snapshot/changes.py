"""How a store differs from a snapshot's base.

The two are compared by their records' hashes, library by library. So it does not matter how the
store came to its state: by edits, an import, or a backup that was put back.
"""

from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.filters import Collection
from massfed.spectrum import Integers
from massfed_node.snapshot.arrays import Arrays, StringColumn, open_arrays, section
from massfed_node.snapshot.snapshot import COLLECTIONS, libraries_in
from massfed_node.store.store import Store

_BASE_ROWS_PER_CHANGE = 8
"""With more changes than one in so many rows, a delta saves too little over a new base."""


class Changes(NamedTuple):
    """What a delta must hold: the records to add, and the base's rows to leave out."""

    ids: list[int]
    """The ids of the store's records that the base lacks."""
    replaced: dict[Collection, Integers]
    """The base's rows that the store lacks."""


def changes_since(base: Path, store: Store) -> Changes | None:
    """The changes, or None if they are too many for a delta. Raises DamagedArraysError."""
    arrays = open_arrays(
        base, lambda name: name == "libraries" or name.split(".")[2:3] in (["hashes"], ["library"])
    )
    before, now = (
        {e.name: e.version for e in each} for each in (libraries_in(arrays), store.libraries())
    )
    changed = {name for name in before | now if before.get(name) != now.get(name)}
    room = (
        sum(len(arrays[f"{each}.catalogue.hashes"]) for each in COLLECTIONS)
        // _BASE_ROWS_PER_CHANGE
    )
    replaced: dict[Collection, Integers] = {}
    new: set[tuple[str, str, bytes]] = set()
    for collection in COLLECTIONS:
        catalogue, gone = section(f"{collection}.catalogue", arrays), [np.arange(0)]
        for library in changed:
            rows = _rows_of(catalogue, library)
            indexed, stored = catalogue["hashes"][rows], _hashes(store, collection, library)
            both = np.sort(indexed), np.sort(stored)
            added, removed = _not_among(both[1], both[0]), _not_among(*both)
            if (room := room - len(added) - len(removed)) < 0:
                return None
            new.update((collection, library, each.tobytes()) for each in added)
            gone.append(rows[np.isin(indexed, removed)])
        replaced[collection] = np.concatenate(gone)
    return Changes(_ids_of(store, new), replaced)


def _rows_of(catalogue: Arrays, library: str) -> Integers:
    names = StringColumn("library.values", catalogue).texts()
    if library not in names:
        return np.arange(0)
    return np.flatnonzero(catalogue["library.codes"] == names.index(library))


def _hashes(store: Store, collection: Collection, library: str) -> NDArray[np.uint64]:
    """The first eight bytes of the hash of each of a library's live records."""
    (joined,) = store.db.execute(
        """SELECT group_concat(hex(substr(sha256, 1, 8)), '') FROM records
           WHERE library = ? AND collection = ? AND NOT deprecated""",
        [library, collection],
    ).fetchone()
    return np.frombuffer(bytes.fromhex(joined or ""), np.uint64)


def _not_among(values: NDArray[Any], others: NDArray[Any]) -> NDArray[Any]:
    """Those of the sorted values that the sorted others lack."""
    if not len(others):
        return values
    lacking: NDArray[Any] = values[others.take(others.searchsorted(values), mode="clip") != values]
    return lacking


def _ids_of(store: Store, wanted: set[tuple[str, str, bytes]]) -> list[int]:
    """The ids of records, by collection, library and hash. New ones have the highest."""
    ids: list[int] = []
    listing = "SELECT id, collection, library, substr(sha256, 1, 8) FROM records ORDER BY id DESC"
    with closing(store.db.conn.execute(listing)) as rows:
        while len(ids) < len(wanted) and (row := rows.fetchone()):
            if row[1:] in wanted:
                ids.append(row[0])
    return ids
