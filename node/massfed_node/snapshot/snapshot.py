"""What one snapshot consists of: a base, and perhaps a delta of what has changed since."""

from typing import NamedTuple, get_args

import msgspec
import numpy as np

from massfed.api.filters import Collection
from massfed.api.nodes import LibraryInfo
from massfed.identification.record_facts import FACTS_VERSION
from massfed_node.record_index.building import build_record_index
from massfed_node.record_index.index import RECORD_INDEX_FORMAT
from massfed_node.record_index.structures import StructureBuilder, Structures
from massfed_node.snapshot.arrays import Arrays, NamedArrays, prefixed, section
from massfed_node.snapshot.catalogue import build_catalogue, read_table
from massfed_node.snapshot.collection import CollectionIndex
from massfed_node.snapshot.parts import Part, Parts
from massfed_node.spectrum_index.index import INDEX_FORMAT, build_index
from massfed_node.store.columns import DERIVATION
from massfed_node.store.store import LiveRecords, Store, generation

LAYOUT = f"4.{DERIVATION}.{FACTS_VERSION}.{INDEX_FORMAT}.{RECORD_INDEX_FORMAT}"
"""Part of a snapshot's name, so that a release with another layout builds its own."""

COLLECTIONS: tuple[Collection, ...] = get_args(Collection)


class IndexFile(NamedTuple):
    """The indexes in one file, which is a base or a delta."""

    name: str
    arrays: Arrays
    parts: dict[Collection, Part]

    @classmethod
    def of(cls, name: str, arrays: Arrays) -> "IndexFile":
        structures = Structures(section("structures", arrays))
        parts = {each: Part.of(section(each, arrays), structures) for each in COLLECTIONS}
        return cls(name, arrays, parts)


class Snapshot:
    """The indexes of one state of a store. They never change, so a search cannot mix two."""

    def __init__(self, base: IndexFile, delta: IndexFile | None, repair: str) -> None:
        self.base = base
        self.repair = repair
        """The store's `last_repair` when this was built."""
        self.libraries = libraries_in((delta or base).arrays)
        self.generation = generation(self.libraries)
        self.collections: dict[Collection, CollectionIndex] = {}
        self.changed_rows = 0
        """The rows that the delta adds or replaces."""
        for name in COLLECTIONS:
            replaced = delta.arrays[f"replaced.{name}"] if delta else np.arange(0)
            parts = Parts(base.parts[name], delta.parts[name] if delta else None, replaced)
            self.collections[name] = CollectionIndex(parts)
            self.changed_rows += len(replaced) + len(parts) - parts.first_of_delta


def libraries_in(arrays: Arrays) -> list[LibraryInfo]:
    return msgspec.json.decode(arrays["libraries"].tobytes(), type=list[LibraryInfo])


def build_arrays(store: Store, previous: Arrays, ids: list[int] | None = None) -> NamedArrays:
    """The indexes of all live records, or of those with these ids.

    `previous` has those of an earlier file, or is empty, to reuse costly parts.
    """
    yield "libraries", np.frombuffer(msgspec.json.encode(store.libraries()), dtype=np.uint8)
    structures, records = (
        StructureBuilder(section("structures", previous)),
        LiveRecords(store.db.conn, ids),
    )
    for collection in COLLECTIONS:
        table = read_table(records, collection)
        yield from prefixed(f"{collection}.catalogue", build_catalogue(records, collection, table))
        yield from prefixed(f"{collection}.spectra", build_index(table))
        name = f"{collection}.records"
        index = build_record_index(records, collection, table, structures, section(name, previous))
        yield from prefixed(name, index)
    yield from prefixed("structures", structures.arrays())
