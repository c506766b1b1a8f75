"""The calls for record search and statistics, and the order and hashes that both ends share."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from massfed.api.record_search import PEAK_CRITERIA, PeakCriterion, RecordQuery
from massfed.records.accession import ACCESSION
from massfed.records.search_terms import fold
from massfed_protos.common import query_to_wire
from massfed_protos.rpc import Rpc
from massfed_protos.v1 import record_search_pb2 as wire

SERVICE = "massfed.v1.RecordSearch"
FIND = Rpc(SERVICE, "FindRecords", wire.FindRecordsRequest, wire.FindRecordsReply)
TALLY_RECORDS = Rpc(SERVICE, "TallyRecords", wire.TallyRecordsRequest, wire.TallyRecordsReply)

MAX_KEY_BYTES = 12 * 2**20
"""In one reply: the keys of 1.5 million records."""
MAX_CHUNK_RECORDS = 200_000
STATISTICS_KEYS = ("accessions", "compounds", "splashes", "inchis")
STATISTICS_FACETS = (
    "library",
    "instrument_type",
    "ms_type",
    "ion_mode",
    "license",
    "compound_class",
)

KEY = np.dtype("<u8")
SIZE = np.dtype("<u4")
Keys = NDArray[np.uint64]


class Position(NamedTuple):
    """The sort key of a hit, by which pages continue. It depends on the record and query alone."""

    rank: int
    name: str
    accession: str


def sorting_name(name: str | None) -> str:
    """The form of a compound's name by which it is sorted.

    Names that start with a digit go last, so that a trivial name stands for its compound.
    """
    folded = fold(name or "")[:100]
    return folded if folded[:1].isalpha() else f"~{folded or '~'}"


def keys_of(texts: Iterable[str | None]) -> Keys:
    """Hash each text to a 64-bit key, or to 0 for no text.

    Among a million texts, the chance that any two share a key is 1 in 37 million.
    """
    digests = (
        hashlib.blake2b(text.encode(), digest_size=8).digest() if text else bytes(8)
        for text in texts
    )
    return np.frombuffer(b"".join(digests), KEY)


def unpack(packed: bytes, kind: DTypeLike, count: int) -> NDArray[Any] | None:
    """Read `count` packed numbers as an array. None if the bytes hold another amount."""
    return np.frombuffer(packed, kind) if len(packed) == count * np.dtype(kind).itemsize else None


def code_type(values: int) -> np.dtype[Any]:
    """The smallest little-endian integer type for the codes of a column with so many values."""
    return np.min_scalar_type(values).newbyteorder("<")


def criteria_to_wire(query: RecordQuery) -> wire.Criteria:
    criteria = wire.Criteria()
    query_to_wire(query, criteria)
    if query.record_id and not ACCESSION.fullmatch(query.record_id):
        criteria.has_source_id = True
    return criteria


def peak_values(query: RecordQuery) -> list[tuple[PeakCriterion, Any]]:
    """Every value of the query's peak criteria, in the order that `MatchedPeaks` counts them."""
    return [(name, value) for name in PEAK_CRITERIA for value in getattr(query, name)]
