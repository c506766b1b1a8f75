"""What a snapshot knows of each record: its peaks, its filter values and its summary."""

from array import array
from collections.abc import Iterable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.api.filters import Collection, Filters
from massfed.records.record import canonical_ms_type
from massfed.spectrum import SpectrumTable
from massfed_node.snapshot.arrays import Arrays, NamedArrays, StringColumn, pack_strings
from massfed_node.store.columns import SUMMARY_COLUMNS, floats, summary_of
from massfed_node.store.store import Store
from massfed_protos.common import serialise_summary
from massfed_protos.v1.common_pb2 import Summaries

Mask = NDArray[np.bool_]

FACETS = ("library", "instrument_type", "ms_type", "license", "ion_mode")


def read_table(store: Store, collection: Collection) -> SpectrumTable:
    """Read the peaks and precursors of a collection's live records, in accession order."""
    mz, intensity = bytearray(), bytearray()
    offsets, precursors = array("q", [0]), array("d")
    for row in store.live_rows(collection, "mz", "intensity", "precursor_mz"):
        mz += row[0]
        intensity += row[1]
        offsets.append(len(mz) // 8)
        precursors.append(row[2] or np.nan)
    return SpectrumTable(np.array(offsets), floats(mz), floats(intensity), np.array(precursors))


def build_catalogue(store: Store, collection: Collection, table: SpectrumTable) -> NamedArrays:
    """Yield the arrays of a `Catalogue`."""
    for name in SpectrumTable.__dataclass_fields__:
        yield name, getattr(table, name)

    accessions: list[bytes] = []
    vocabularies: dict[str, dict[str, int]] = {facet: {} for facet in FACETS}
    codes = {facet: array("i") for facet in FACETS}

    def summaries() -> Iterable[bytes]:
        for row in store.live_rows(collection, *SUMMARY_COLUMNS):
            summary = summary_of(row)
            accessions.append(summary.accession.encode())
            for facet, known in vocabularies.items():
                codes[facet].append(known.setdefault(getattr(summary, facet) or "", len(known)))
            yield serialise_summary(summary)

    yield from pack_strings("summaries", summaries())
    yield "accessions", np.array(accessions, dtype=np.bytes_)
    for facet, known in vocabularies.items():
        yield f"{facet}.codes", np.array(codes[facet], dtype=np.min_scalar_type(len(known)))
        yield from pack_strings(f"{facet}.values", (value.encode() for value in known))


class Catalogue:
    """The peaks, facet values and serialised summaries of one collection's records.

    Rows are live records in accession order. A facet's value is '' where it is unknown.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.table = SpectrumTable(*(arrays[name] for name in SpectrumTable.__dataclass_fields__))
        self.accessions = arrays["accessions"]
        self.codes = {facet: arrays[f"{facet}.codes"] for facet in FACETS}
        self.values = {facet: StringColumn(f"{facet}.values", arrays).texts() for facet in FACETS}
        self._summaries = StringColumn("summaries", arrays)
        # Not a cached method: that cycle would keep an outdated snapshot mapped.
        self.allowed = lru_cache(maxsize=32)(partial(_allowed, self.codes, self.values))
        """By filters and hidden libraries, the rows that pass. None stands for all."""

    def __len__(self) -> int:
        return len(self.table)

    def add_summaries(self, rows: NDArray[np.integer[Any]], message: Summaries) -> None:
        """Append the summaries of these rows to a protobuf message."""
        message.MergeFromString(self._summaries.joined(rows))


def _allowed(
    codes: Arrays, vocabularies: dict[str, list[str]], filters: Filters, hidden: frozenset[str]
) -> Mask | None:
    """The mask of rows that pass the filters and are not hidden, or None if all do."""
    wanted = {
        "library": filters.libraries,
        "instrument_type": filters.instrument_types,
        "ms_type": [canonical_ms_type(ms_type) for ms_type in filters.ms_types],
        "license": filters.licenses,
        "ion_mode": [filters.ion_mode] if filters.ion_mode else [],
    }
    mask = None
    for facet, values in vocabularies.items():
        chosen = {value.casefold() for value in wanted[facet]}
        passes = [
            (not chosen or value.casefold() in chosen)
            and not (facet == "library" and value in hidden)
            for value in values
        ]
        if not all(passes):
            rows = np.array(passes)[codes[facet]]
            mask = rows if mask is None else mask & rows
    return mask
