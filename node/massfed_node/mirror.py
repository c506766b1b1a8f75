"""Copying libraries from another node: only what differs, verified, in one transaction."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from msgspec.structs import replace

from massfed.api.nodes import LibraryInfo
from massfed.errors import MassfedError, NotFoundError
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed_node.store.store import Store
from massfed_node.store.writer import StoreWriter, library_version
from massfed_protos.holdings import Holding, Holdings, holdings_from_wire
from massfed_protos.node import DESCRIBE, GET_RECORDS, MAX_FETCH, library_from_wire
from massfed_protos.replication import LIST_RECORDS, page_from_wire
from massfed_protos.rpc import Reply, Request, Rpc
from massfed_protos.v1.node_pb2 import DescribeRequest, GetRecordsRequest
from massfed_protos.v1.replication_pb2 import ListRecordsRequest

MAX_LIBRARY_RECORDS = 5_000_000
_ATTEMPTS = 3
_AFTER_ALL = "\U0010ffff"


class Origin(Protocol):
    """The node to copy from."""

    def __call__(self, rpc: Rpc[Request, Reply], request: Request) -> Reply: ...


@dataclass
class MirrorReport:
    """Which libraries were mirrored, and how many records that changed."""

    libraries: list[str]
    changes: Counter[str] = field(default_factory=Counter)
    """Records `added`, `updated` and `removed`."""


class _MismatchError(MassfedError):
    """The origin changed while it was being read, or sent something other than it listed."""


def mirror_libraries(store: Store, origin: Origin, names: Sequence[str] = ()) -> MirrorReport:
    """Make the named libraries, or all that the origin shows, equal to the origin's.

    A private library stays private. On any failure the store is left as it was.
    """
    for _ in range(_ATTEMPTS - 1):
        try:
            return _mirror(store, origin, names)
        except _MismatchError:
            continue
    return _mirror(store, origin, names)


def _mirror(store: Store, origin: Origin, names: Sequence[str]) -> MirrorReport:
    """One attempt at `mirror_libraries`. Raises _MismatchError if a check of hashes fails."""
    libraries = _choose(origin, names)
    report = MirrorReport([library.name for library in libraries])
    with store.write() as writer:
        existing = {library.name.casefold(): library for library in store.libraries()}
        wanted: dict[str, dict[str, bytes]] = {}
        for library in libraries:
            local = existing.get(library.name.casefold())
            name = _claim(store, writer, library, local)
            if local is None or local.version != library.version:
                theirs, ours = _manifest(origin, library), dict(store.manifest(name))
                # Removals first, as a record may have moved to another of these libraries.
                for accession in ours.keys() - theirs.keys():
                    writer.remove(accession)
                    report.changes["removed"] += 1
                wanted[name] = {a: sha256 for a, sha256 in theirs.items() if ours.get(a) != sha256}
        for name, hashes in wanted.items():
            for record in _fetch(origin, hashes):
                if (present := writer.library_of(record.accession)) not in (None, name):
                    raise MassfedError(
                        f"{record.accession} of {name} is already here, in {present}"
                    )
                report.changes[writer.put(record, name)] += 1
    return report


def _choose(origin: Origin, names: Sequence[str]) -> list[Holding]:
    """The origin's libraries with these names, or all that it shows if none is named."""
    holdings = _holdings(origin)
    offered = [
        replace(each, origin_id=each.origin_id or holdings.store_id)
        for each in holdings.libraries.values()
    ]
    by_name = {library.name.casefold(): library for library in offered}
    for name in names:
        if name.casefold() not in by_name:
            shown = ", ".join(library.name for library in offered) or "none"
            raise NotFoundError(
                f"the node shows no library {name} (a private one needs its reader token); "
                f"it shows: {shown}"
            )
    return [by_name[name] for name in dict.fromkeys(map(str.casefold, names))] or offered


def _holdings(origin: Origin) -> Holdings:
    """What the origin's store holds now, even if its index is behind."""
    reply = origin(DESCRIBE, DescribeRequest())
    if reply.HasField("holdings"):
        return holdings_from_wire(reply.holdings)
    # Release 0.1.0 describes its index. An empty page of a manifest has the store's version.
    libraries = []
    for library in map(library_from_wire, reply.libraries):
        page = origin(LIST_RECORDS, ListRecordsRequest(library=library.name, after=_AFTER_ALL))
        if page.version:
            libraries.append(replace(library, version=page.version))
    return Holdings.described(libraries)


def _claim(
    store: Store, writer: StoreWriter, library: Holding, local: LibraryInfo | None
) -> str:
    """Create or take over the local library for a mirror, and return its name here.

    One with records of this store's own is never overwritten.
    """
    if local and local.name not in store.mirrored() and writer.accessions(local.name):
        raise MassfedError(
            f"{store.path} has a library {local.name} of its own; "
            "mirror into another store, or remove that library first"
        )
    name = writer.library(library.name)
    if library.private:
        writer.set_private(name, True)
    writer.mark_mirrored(name, library.origin_id, library.changed_ms)
    return name


def _manifest(origin: Origin, library: Holding) -> dict[str, bytes]:
    """The SHA-256 of each record of the origin's library, checked against its version."""
    hashes: dict[str, bytes] = {}
    while True:
        after = next(reversed(hashes), "")
        reply = origin(LIST_RECORDS, ListRecordsRequest(library=library.name, after=after))
        hashes |= page_from_wire(reply, after)
        if len(hashes) > MAX_LIBRARY_RECORDS:
            raise MassfedError(f"{library.name} has more than {MAX_LIBRARY_RECORDS:,} records")
        if not reply.more:
            break
    if library_version(hashes.values()) != library.version:
        raise _MismatchError(f"the records of {library.name} do not add up to its version")
    return hashes


def _fetch(origin: Origin, hashes: dict[str, bytes]) -> Iterator[Record]:
    """Download these records in batches, and check each against its hash."""
    accessions, done = list(hashes), 0
    while done < len(accessions):
        asked = accessions[done : done + MAX_FETCH]
        reply = origin(GET_RECORDS, GetRecordsRequest(accessions=asked))
        texts = {each.asked: each.text for each in reply.records}
        for accession in asked[: max(reply.answered, 1)]:
            text = texts.get(accession, b"")
            sound = hashlib.sha256(text).digest() == hashes[accession]
            if not sound or (record := parse_record(text, accession)).accession != accession:
                raise _MismatchError(f"the text of {accession} does not match its content hash")
            yield record
            done += 1
