"""What one snapshot consists of."""

from typing import get_args

import msgspec
import numpy as np

from massfed.api.filters import Collection
from massfed.api.nodes import LibraryInfo
from massfed_node.record_index.building import build_record_index
from massfed_node.record_index.index import RECORD_INDEX_FORMAT, RecordIndex
from massfed_node.record_index.structures import StructureBuilder, Structures
from massfed_node.snapshot.arrays import Arrays, NamedArrays, prefixed, section
from massfed_node.snapshot.catalogue import Catalogue, build_catalogue, read_table
from massfed_node.spectrum_index.index import INDEX_FORMAT, SpectrumIndex, build_index
from massfed_node.store.columns import DERIVATION
from massfed_node.store.store import Store, generation

LAYOUT = f"2.{DERIVATION}.{INDEX_FORMAT}.{RECORD_INDEX_FORMAT}"
"""Part of a snapshot's name, so that a release with another layout builds its own."""


class CollectionIndex:
    """One collection, measured or merged, with its indexes. All share the catalogue's rows."""

    def __init__(self, arrays: Arrays, structures: Structures) -> None:
        self.catalogue = Catalogue(section("catalogue", arrays))
        self.spectra = SpectrumIndex(self.catalogue.table, section("spectra", arrays))
        self.records = RecordIndex(self.catalogue, section("records", arrays), structures)


class Snapshot:
    """The indexes of one state of a store. They never change, so a search cannot mix two."""

    def __init__(self, arrays: Arrays, repair: str) -> None:
        self.repair = repair
        """The store's `last_repair` when this was built."""
        self.libraries = msgspec.json.decode(arrays["libraries"].tobytes(), type=list[LibraryInfo])
        self.generation = generation(self.libraries)
        structures = Structures(section("structures", arrays))
        self.collections: dict[Collection, CollectionIndex] = {
            collection: CollectionIndex(section(collection, arrays), structures)
            for collection in get_args(Collection)
        }


def build_snapshot(store: Store, previous: Arrays) -> NamedArrays:
    """The arrays of a snapshot. `previous` is an earlier one, or empty, to reuse costly parts."""
    yield "libraries", np.frombuffer(msgspec.json.encode(store.libraries()), dtype=np.uint8)
    structures = StructureBuilder(section("structures", previous))
    for collection in get_args(Collection):
        table = read_table(store, collection)
        yield from prefixed(f"{collection}.catalogue", build_catalogue(store, collection, table))
        yield from prefixed(f"{collection}.spectra", build_index(table))
        name = f"{collection}.records"
        index = build_record_index(store, collection, table, structures, section(name, previous))
        yield from prefixed(name, index)
    yield from prefixed("structures", structures.arrays())
