"""What a snapshot knows of each record: its peaks, its filter values and its summary."""

from array import array
from collections.abc import Iterable

import numpy as np

from massfed.api.filters import Collection
from massfed.identification.record_facts import FACTS, record_facts
from massfed.identification.references import are_strongest
from massfed.spectrum import SpectrumTable
from massfed_node.snapshot.arrays import Arrays, NamedArrays, StringColumn, pack_strings
from massfed_node.snapshot.filtering import NUMBER_COLUMNS, TEXT_COLUMNS, FilterColumns
from massfed_node.store.columns import SUMMARY_COLUMNS, floats, summary_of
from massfed_node.store.store import LiveRecords
from massfed_protos.common import summary_json


def read_table(store: LiveRecords, collection: Collection) -> SpectrumTable:
    """Read the peaks and precursors of a collection's live records, in accession order."""
    mz, intensity = bytearray(), bytearray()
    offsets, precursors = array("q", [0]), array("d")
    for row in store.live_rows(collection, "mz", "intensity", "precursor_mz"):
        mz += row[0]
        intensity += row[1]
        offsets.append(len(mz) // 8)
        precursors.append(row[2] or np.nan)
    return SpectrumTable(np.array(offsets), floats(mz), floats(intensity), np.array(precursors))


def build_catalogue(
    store: LiveRecords, collection: Collection, table: SpectrumTable
) -> NamedArrays:
    """Yield the arrays of a `Catalogue`."""
    for name in SpectrumTable.__dataclass_fields__:
        yield name, getattr(table, name)

    yield "strongest", are_strongest(table)

    accessions: list[bytes] = []
    facts, hashes = np.empty(len(table), FACTS), bytearray()
    vocabularies: dict[str, dict[str, int]] = {column: {} for column in TEXT_COLUMNS}
    codes = {column: array("i") for column in TEXT_COLUMNS}
    numbers = {column: array("d") for column in NUMBER_COLUMNS}

    def summaries() -> Iterable[bytes]:
        for number, row in enumerate(store.live_rows(collection, *SUMMARY_COLUMNS, "sha256")):
            summary = summary_of(row)
            facts[number] = record_facts(summary, table, number)
            hashes.extend(row[-1][:8])
            accessions.append(summary.accession.encode())
            for column, known in vocabularies.items():
                codes[column].append(known.setdefault(getattr(summary, column) or "", len(known)))
            for column, values in numbers.items():
                values.append(getattr(summary, column) or np.nan)
            yield summary_json(summary)

    yield from pack_strings("summaries", summaries())
    yield "facts", facts
    yield "hashes", np.frombuffer(hashes, np.uint64)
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
        self.accessions, self.facts = arrays["accessions"], arrays["facts"]
        self.strongest = arrays["strongest"]
        """For each peak, whether an identification gets it."""
        self.filters = FilterColumns(arrays)
        self.summaries = StringColumn("summaries", arrays)

    def __len__(self) -> int:
        return len(self.table)
