"""The columns that are derived from a record's text."""

import hashlib
from typing import Any

import numpy as np
from msgspec.structs import asdict

from massfed.api.filters import Collection
from massfed.api.hits import RecordSummary
from massfed.records.accession import short_accession
from massfed.records.merging import merged_accession
from massfed.records.record import Record
from massfed.records.summary import summarise
from massfed.spectrum import Floats

DERIVATION = "1"
"""Change this when the same text gives other columns or merged records. Stores then follow."""

SUMMARY_COLUMNS = RecordSummary.__struct_fields__


def derive(record: Record, library: str, collection: Collection) -> dict[str, Any]:
    """A row of `records`. `names` and `links` hold one value a line."""
    summary = summarise(record, library)
    deprecated = record.deprecated is not None
    mergeable = collection == "measured" and not deprecated
    return asdict(summary) | {
        "collection": collection,
        "sha256": hashlib.sha256(record.data).digest(),
        "short_accession": short_accession(summary.accession),
        "deprecated": deprecated,
        "merged_into": merged_accession(summary) if mergeable else None,
        "inchi": record.inchi,
        "names": "\n".join(record.names),
        "links": "\n".join(record.values("CH$LINK")),
        "compound_class": record.value("CH$COMPOUND_CLASS"),
        "mz": record.mz.astype("<f8").tobytes(),
        "intensity": record.intensity.astype("<f8").tobytes(),
    }


def summary_of(values: tuple[Any, ...]) -> RecordSummary:
    """From a row that begins with `SUMMARY_COLUMNS`."""
    return RecordSummary(**dict(zip(SUMMARY_COLUMNS, values, strict=False)))


def floats(column: bytes | bytearray) -> Floats:
    return np.frombuffer(column, dtype="<f8")
