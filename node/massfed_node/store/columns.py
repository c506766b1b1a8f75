"""The columns that are derived from a record's text."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import asdict, replace

from massfed.api.filters import Collection
from massfed.records.accession import short_accession
from massfed.records.merging import merged_accession
from massfed.records.record import Record
from massfed.records.summarise import summarise
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats

DERIVATION = "2"
"""Raise this, and `SCHEMA_VERSION`, when the same text gives other columns or merged records."""

SUMMARY_COLUMNS = RecordSummary.__struct_fields__


class Entry(NamedTuple):
    """All that the store needs of a record, wherever it is to go. Cheap to pass to a process."""

    accession: str
    data: bytes
    summary: RecordSummary
    """Without a library."""
    columns: dict[str, Any]


def entry_of(record: Record) -> Entry:
    """Derive a record's columns. `names` and `links` have one value a line."""
    columns = {
        "sha256": hashlib.sha256(record.data).digest(),
        "short_accession": short_accession(record.accession),
        "deprecated": record.deprecated is not None,
        "inchi": record.inchi,
        "names": "\n".join(record.names),
        "links": "\n".join(record.values("CH$LINK")),
        "compound_class": record.value("CH$COMPOUND_CLASS"),
        "mz": record.mz.astype("<f8").tobytes(),
        "intensity": record.intensity.astype("<f8").tobytes(),
    }
    return Entry(record.accession, record.data, summarise(record, ""), columns)


def row_of(entry: Entry, library: str, collection: Collection) -> dict[str, Any]:
    """The row of the `records` table for an entry in this library and collection."""
    summary = replace(entry.summary, library=library)
    mergeable = collection == "measured" and not entry.columns["deprecated"]
    merged_into = merged_accession(summary) if mergeable else None
    return asdict(summary) | entry.columns | {"collection": collection, "merged_into": merged_into}


def summary_of(values: tuple[Any, ...]) -> RecordSummary:
    """The summary in a database row that begins with `SUMMARY_COLUMNS`."""
    return RecordSummary(**dict(zip(SUMMARY_COLUMNS, values, strict=False)))


def floats(column: bytes | bytearray) -> Floats:
    """The numbers in an `mz` or `intensity` column, without a copy."""
    return np.frombuffer(column, dtype="<f8")
