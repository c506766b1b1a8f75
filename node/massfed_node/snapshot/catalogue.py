"""What a snapshot knows of each record: its peaks, its filter values and its summary."""

from array import array
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.api.filters import Collection
from massfed.spectrum import SpectrumTable
from massfed_node.snapshot.arrays import Arrays, NamedArrays, StringColumn, pack_strings
from massfed_node.snapshot.filtering import NUMBER_COLUMNS, TEXT_COLUMNS, FilterColumns
from massfed_node.store.columns import SUMMARY_COLUMNS, floats, summary_of
from massfed_node.store.store import Store
from massfed_protos.common import serialise_summary
from massfed_protos.v1.common_pb2 import Summaries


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
    vocabularies: dict[str, dict[str, int]] = {column: {} for column in TEXT_COLUMNS}
    codes = {column: array("i") for column in TEXT_COLUMNS}
    numbers = {column: array("d") for column in NUMBER_COLUMNS}

    def summaries() -> Iterable[bytes]:
        for row in store.live_rows(collection, *SUMMARY_COLUMNS):
            summary = summary_of(row)
            accessions.append(summary.accession.encode())
            for column, known in vocabularies.items():
                codes[column].append(known.setdefault(getattr(summary, column) or "", len(known)))
            for column, values in numbers.items():
                values.append(getattr(summary, column) or np.nan)
            yield serialise_summary(summary)

    yield from pack_strings("summaries", summaries())
    yield "accessions", np.array(accessions, dtype=np.bytes_)
    for column, known in vocabularies.items():
        yield f"{column}.codes", np.array(codes[column], dtype=np.min_scalar_type(len(known)))
        yield from pack_strings(f"{column}.values", (value.encode() for value in known))
    for column, values in numbers.items():
        yield column, np.array(values, dtype=np.float64)


class Catalogue:
    """The peaks, facet values and serialised summaries of one collection's records.

    Rows are live records in accession order. A facet's value is '' where it is unknown.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.table = SpectrumTable(*(arrays[name] for name in SpectrumTable.__dataclass_fields__))
        self.accessions = arrays["accessions"]
        columns = FilterColumns(arrays)
        self.codes, self.values = columns.codes, columns.values
        self._summaries = StringColumn("summaries", arrays)
        # Not a cached method: that cycle would keep an outdated snapshot mapped.
        self.allowed = lru_cache(maxsize=32)(columns.allowed)
        """By filters and hidden libraries, the rows that pass. None stands for all."""

    def __len__(self) -> int:
        return len(self.table)

    def add_summaries(self, rows: NDArray[np.integer[Any]], message: Summaries) -> None:
        """Append the summaries of these rows to a protobuf message."""
        message.MergeFromString(self._summaries.joined(rows))
