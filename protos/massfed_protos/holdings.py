"""The state of a node's libraries, which lets a caller tell what a reply was made from."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import msgspec

from massfed.api.nodes import LibraryInfo
from massfed.records.libraries import check_library_name
from massfed.text import shorten
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import common_pb2

MAX_LIBRARIES = 10_000
MAX_RECORDS = 10**12
UNKNOWN_STORE = "unknown"
"""The id of a store behind a node of release 0.1.0, which states no holdings."""
NO_DIGEST = "-"
"""What a caller sends that knows no holdings yet."""

_IDENTIFIER = re.compile(r"[0-9A-Za-z]{0,64}")


class Holding(msgspec.Struct, frozen=True):
    """One library as a store holds it. `common.proto` explains the fields."""

    name: str
    records: int
    version: str
    private: bool = False
    changed_ms: int = 0
    origin_id: str = ""
    unindexed: bool = False


@dataclass(frozen=True, eq=False)
class Holdings:
    """The libraries of one store that a caller may see, by their names in lower case."""

    digest: str
    store_id: str
    libraries: dict[str, Holding]

    @cached_property
    def origins(self) -> frozenset[str]:
        """The ids of the stores that any of these libraries mirror."""
        return frozenset(filter(None, (library.origin_id for library in self.libraries.values())))

    @classmethod
    def of(cls, store_id: str, libraries: Iterable[Holding]) -> "Holdings":
        by_name = {library.name.casefold(): library for library in libraries}
        digest = hashlib.sha256(msgspec.json.encode([store_id, by_name])).hexdigest()[:16]
        return cls(digest, store_id, by_name)

    @classmethod
    def described(cls, libraries: Iterable[LibraryInfo]) -> "Holdings":
        """The holdings of a node of release 0.1.0, which states only its libraries."""
        stated = (Holding(e.name, e.records, e.version, e.private) for e in libraries)
        return cls.of(UNKNOWN_STORE, stated)


def holdings_to_wire(holdings: Holdings) -> common_pb2.Holdings:
    libraries = map(msgspec.structs.asdict, holdings.libraries.values())
    return common_pb2.Holdings(
        digest=holdings.digest, store_id=holdings.store_id, libraries=libraries
    )


def holdings_from_wire(message: common_pb2.Holdings) -> Holdings:
    """Decode a node's holdings. Raises BadReplyError or InputError for impossible ones."""
    if len(message.libraries) > MAX_LIBRARIES:
        raise BadReplyError(f"more than {MAX_LIBRARIES:,} libraries")
    ids = [message.digest, message.store_id, *(each.origin_id for each in message.libraries)]
    if not (message.digest and message.store_id and all(map(_IDENTIFIER.fullmatch, ids))):
        raise BadReplyError("the state of its libraries is malformed")
    libraries = {}
    for each in message.libraries:
        if each.records > MAX_RECORDS:
            raise BadReplyError(f"{each.records:,} records in one library")
        libraries[each.name.casefold()] = Holding(
            check_library_name(each.name),
            each.records,
            shorten(each.version),
            each.private,
            min(each.changed_ms, 2**62),
            each.origin_id,
            each.unindexed,
        )
    return Holdings(message.digest, message.store_id, libraries)
