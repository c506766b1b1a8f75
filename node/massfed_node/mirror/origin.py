"""What a mirror copies from, and reading one node over a link that may be slow or may break."""

import hashlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from grpc import StatusCode
from msgspec.structs import replace

from massfed.api.nodes import NodeStatus
from massfed.errors import MassfedError
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed_node.mirror.privacy import Copy
from massfed_node.store.integrity import library_version
from massfed_protos.holdings import Holding, Holdings, holdings_from_wire
from massfed_protos.node import DESCRIBE, GET_RECORDS, MAX_FETCH, library_from_wire
from massfed_protos.replication import LIST_RECORDS, page_from_wire
from massfed_protos.rpc import Reply, Request, Rpc, RpcFailure
from massfed_protos.v1.node_pb2 import DescribeRequest, GetRecordsRequest
from massfed_protos.v1.replication_pb2 import ListRecordsRequest

MAX_LIBRARY_RECORDS = 5_000_000
RETRY_PAUSES = (0.5, 2.0, 5.0)
"""Seconds before each new try of a call, once the node has answered an earlier one."""

_FETCH_SECONDS = 4.0
"""The time to aim at for one fetch. Keepalive pings wait behind it, and must not time out."""
_FIRST_FETCH = 16
_MAX_GROWTH = 4
_TRANSIENT = (StatusCode.UNAVAILABLE, StatusCode.DEADLINE_EXCEEDED, StatusCode.RESOURCE_EXHAUSTED)
_AFTER_ALL_ACCESSIONS = "\U0010ffff"


class Caller(Protocol):
    """Makes one call to the node, and waits for its reply. Raises RpcFailure."""

    def __call__(self, rpc: Rpc[Request, Reply], request: Request) -> Reply: ...


class MismatchError(MassfedError):
    """The origin or the copy changed meanwhile, or the origin sent other than it listed."""


@dataclass
class Offer:
    """What an origin shows at one moment. Libraries are keyed by their names in lower case."""

    holdings: Holdings
    """The libraries that can be copied now."""
    missing: list[NodeStatus] = field(default_factory=list)
    """The nodes behind a gateway that did not answer in full."""
    undecided: dict[str, str] = field(default_factory=dict)
    """The names of what a missing node may hold, which is neither copied nor taken for gone."""
    withdrawn: set[str] = field(default_factory=set)
    """Copies with records from a node that no longer shows their library, though another may."""
    sources: dict[str, list[str]] = field(default_factory=dict)
    """For each library of a gateway, the ids of the stores that it is read from."""


class Origin(Protocol):
    """A node, or a gateway's nodes. All that it sends is checked against its hashes."""

    def offer(self, copies: Mapping[str, Copy], address: str) -> Offer:
        """What it shows now to a store that has these copies, and knows it by this address."""

    def manifest(self, library: Holding) -> Iterator[tuple[str, bytes]]:
        """Each record's accession and SHA-256. Raises MismatchError for another version's."""

    def fetch(self, library: Holding, wanted: Sequence[tuple[str, bytes]]) -> list[Record]:
        """Fetch the first wanted record, and as many more as the link carries in a few seconds."""

    def lacks(self, names: str) -> str:
        """The message for libraries that were asked for and that it does not show."""


class NodeOrigin(Origin):
    """One node to copy from."""

    def __init__(self, call: Caller, is_known_up: bool = False) -> None:
        self._call_once = call
        self._has_answered = is_known_up
        self._fetch_size = _FIRST_FETCH

    def offer(self, copies: Mapping[str, Copy], address: str) -> Offer:
        return Offer(self.holdings())

    def lacks(self, names: str) -> str:
        return f"the node shows no library {names} (a private one needs its reader token)"

    def holdings(self) -> Holdings:
        """What the node's store holds now, even if its index is behind."""
        reply = self._call(DESCRIBE, DescribeRequest())
        if reply.HasField("holdings"):
            return holdings_from_wire(reply.holdings)
        # Release 0.1.0 describes its index. An empty page of a manifest has the store's version.
        libraries = []
        for library in map(library_from_wire, reply.libraries):
            request = ListRecordsRequest(library=library.name, after=_AFTER_ALL_ACCESSIONS)
            if version := self._call(LIST_RECORDS, request).version:
                libraries.append(replace(library, version=version))
        return Holdings.described(libraries)

    def manifest(self, library: Holding) -> Iterator[tuple[str, bytes]]:
        after, count, hashes = "", 0, []
        while True:
            reply = self._call(LIST_RECORDS, ListRecordsRequest(library=library.name, after=after))
            if reply.version != library.version:
                raise MismatchError(f"{library.name} keeps changing while it is being read")
            page = page_from_wire(reply, after)
            if (count := count + len(page)) > MAX_LIBRARY_RECORDS:
                raise MassfedError(f"{library.name} has more than {MAX_LIBRARY_RECORDS:,} records")
            yield from page.items()
            hashes.append(reply.sha256)
            if not reply.more:
                break
            after = next(reversed(page))
        if library_version(hashes) != library.version:
            raise MismatchError(f"the records of {library.name} do not add up to its version")

    def fetch(self, library: Holding, wanted: Sequence[tuple[str, bytes]]) -> list[Record]:
        started = time.monotonic()
        # A new try asks for fewer, so the request is made anew for each.
        reply = self._retrying(
            lambda: self._call_once(
                GET_RECORDS,
                GetRecordsRequest(accessions=[a for a, _ in wanted[: self._fetch_size]]),
            )
        )
        answered = wanted[: max(min(reply.answered, self._fetch_size), 1)]
        in_time = len(answered) * _FETCH_SECONDS / max(time.monotonic() - started, 1e-3)
        self._fetch_size = max(min(int(in_time), self._fetch_size * _MAX_GROWTH, MAX_FETCH), 1)
        texts = {each.asked: each.text for each in reply.records}
        return [_verified_record(texts.get(a, b""), a, sha256) for a, sha256 in answered]

    def _call(self, rpc: Rpc[Request, Reply], request: Request) -> Reply:
        return self._retrying(lambda: self._call_once(rpc, request))

    def _retrying(self, call: Callable[[], Reply]) -> Reply:
        """Make a call, and again if the link breaks. A node that never answered fails at once."""
        pauses = list(RETRY_PAUSES) if self._has_answered else []
        while True:
            try:
                reply = call()
            except RpcFailure as failure:
                if failure.code not in _TRANSIENT or not pauses:
                    raise
                self._fetch_size = max(self._fetch_size // 10, 1)
                time.sleep(pauses.pop(0))
            else:
                self._has_answered = True
                return reply


def _verified_record(text: bytes, accession: str, sha256: bytes) -> Record:
    is_sound = hashlib.sha256(text).digest() == sha256
    if not is_sound or (record := parse_record(text, accession)).accession != accession:
        raise MismatchError(f"the text of {accession} does not match its content hash")
    return record
