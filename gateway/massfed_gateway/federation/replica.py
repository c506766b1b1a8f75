"""One server of a node: the calls to it, its health, and the libraries that it last held."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from massfed.api.nodes import LibraryInfo
from massfed.text import shorten
from massfed_gateway.federation.faults import RULED_OUT, Fault, bad_reply, explain
from massfed_gateway.federation.link import Link
from massfed_gateway.federation.narrowing import narrow_reply, narrow_request
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.scope import Scope
from massfed_protos.holdings import (
    MAX_LIBRARIES,
    MAX_RECORDS,
    NO_DIGEST,
    UNKNOWN_STORE,
    Holdings,
    holdings_from_wire,
)
from massfed_protos.node import DESCRIBE, library_from_wire
from massfed_protos.rpc import BadReplyError, Reply, Rpc, RpcFailure
from massfed_protos.v1.node_pb2 import DescribeReply

T = TypeVar("T")

_PROBE_INTERVAL_SECONDS = 1.0
_FORMER_STORES = 3


class Attempt(NamedTuple, Generic[T]):
    """How one call to one server went."""

    replica: "Replica"
    fault: Fault | None
    value: T | None = None
    holdings: Holdings | None = None
    """Those from which the server answered, if it did."""


class Description(NamedTuple):
    """What a server last said about itself, and when."""

    reply: DescribeReply
    libraries: list[LibraryInfo]
    time: float


class Replica:
    """One server that answers for a node. Most nodes have just one."""

    def __init__(self, label: str, link: Link, scope: Scope, entry: NodeEntry | None) -> None:
        self.label = label
        """Its place in the registry, as users must not learn its address."""
        self.link = link
        self.entry = entry
        self.fault: Fault | None = None
        """Why its latest probe failed. While there is one, searches do not wait for it."""
        self.holdings: Holdings | None = None
        self.former: tuple[Holdings, ...] = ()
        """What it served before, in case it now serves a wrong store or an earlier copy."""
        self.description: Description | None = None
        self.probe_seconds: deque[float] = deque(maxlen=10)
        self._scope = scope
        self._waiting: tuple[Holdings | None, list[str]] = None, []
        self._holdings_asked_at = 0.0
        self._probing_since: float | None = None
        self._probed_at = -_PROBE_INTERVAL_SECONDS

    @property
    def waiting(self) -> list[str]:
        """The libraries that it holds and the registry does not allow yet. Calls leave them out."""
        if self.holdings and self.holdings is not self._waiting[0]:
            held = (each.name for each in self.holdings.libraries.values() if each.records)
            self._waiting = self.holdings, [name for name in held if not self._scope.allows(name)]
        return self._waiting[1]

    async def call(
        self,
        rpc: Rpc[Any, Reply],
        payload: bytes,
        accept: Callable[[Reply], T],
        timeout: float,
        bulk: bool = False,
    ) -> Attempt[T]:
        """Make a call, and let `accept` check and convert the reply. Never raises."""
        try:
            is_narrowed, started = bool(self.waiting), time.monotonic()
            reply, holdings = await self._exchange(rpc, payload, timeout, bulk)
            if self.waiting and not is_narrowed:
                # This very reply is the first news of a library, and may be made from it.
                left = timeout - (time.monotonic() - started)
                reply, holdings = await self._exchange(rpc, payload, left, bulk)
            if skipped := getattr(reply, "skipped", ""):
                return Attempt(self, Fault("skipped", shorten(skipped, 200)), None, holdings)
            return Attempt(self, None, accept(reply), holdings)
        except RpcFailure as failure:
            fault = explain(self._without_secrets(failure), timeout)
            # One slow search proves nothing, but a probe that hangs beside it does.
            if fault.status == "timeout" and self.is_silent_for(timeout / 2):
                self.fault = fault
        except Exception as error:
            fault = bad_reply(self.entry.name if self.entry else self.label, error)
        return Attempt(self, fault)

    async def _exchange(
        self, rpc: Rpc[Any, Any], payload: bytes, timeout: float, bulk: bool
    ) -> tuple[Any, Holdings | None]:
        """The reply without the waiting libraries, and the holdings that it was made from."""
        started, holdings = time.monotonic(), self.holdings
        if self.waiting:
            if (narrowed := narrow_request(rpc, payload, self._scope.allowed)) is None:
                return rpc.reply(skipped=RULED_OUT.reason), holdings
            payload = narrowed
        # A description that is relayed to a mirror, unlike a probe, must state the holdings.
        digest = holdings.digest if holdings and not (bulk and rpc is DESCRIBE) else NO_DIGEST
        reply = rpc.reply.FromString(await self.link.call(rpc, payload, timeout, bulk, digest))
        if reply.HasField("holdings"):
            self._note_holdings(holdings := holdings_from_wire(reply.holdings), started)
        elif rpc is DESCRIBE and not reply.states_holdings:
            self._note_holdings(holdings := Holdings.described(_libraries(reply)), started)
        if self.waiting:
            narrow_reply(reply, self._scope.allows)
        return reply, holdings

    def is_silent_for(self, seconds: float) -> bool:
        """Whether a probe has been without an answer for this long."""
        return self._probing_since is not None and time.monotonic() - self._probing_since > seconds

    @property
    def is_due(self) -> bool:
        """Whether it is time for the next probe: each second, and oftener while it is down."""
        interval = _PROBE_INTERVAL_SECONDS * (0.2 if self.fault else 0.9)
        return self._probing_since is None and time.monotonic() - self._probed_at > interval

    async def probe(self, timeout: float) -> None:
        """Ask the server to describe itself, which decides whether searches go to it."""
        started = time.monotonic()
        self._probing_since = self._probing_since or started
        try:
            attempt = await self.call(DESCRIBE, b"", _accept_description, timeout)
        finally:
            self._probing_since, self._probed_at = None, time.monotonic()
        self.probe_seconds.append(self._probed_at - started)
        self.fault = attempt.fault
        self.description = attempt.value or self.description

    def _note_holdings(self, holdings: Holdings, asked_at: float) -> None:
        # Replies can overtake each other.
        is_new = self.holdings is None or holdings.digest != self.holdings.digest
        if asked_at >= self._holdings_asked_at and is_new:
            known = (*self.former, *filter(None, [self.holdings]))
            others = [
                _later_part(each, holdings) if each.store_id == holdings.store_id else each
                for each in known
                if each.store_id != UNKNOWN_STORE
            ]
            self.former = tuple(each for each in others if each.libraries)[-_FORMER_STORES:]
            self.holdings, self._holdings_asked_at = holdings, asked_at

    def _without_secrets(self, failure: RpcFailure) -> RpcFailure:
        """Remove the node's tokens from a failure's text.

        A proxy in front of a node may quote the headers that it refused.
        """
        for secret in (self.entry.token, self.entry.reader_token) if self.entry else ():
            if secret:
                failure.details = failure.details.replace(secret, "…")
        return failure

    async def call_unless_silent(
        self, call: "asyncio.Task[Attempt[T]]", seconds: float
    ) -> Attempt[T]:
        """The outcome of a call to this server, or a fault once a probe has hung for `seconds`."""
        try:
            while not (await asyncio.wait([call], timeout=seconds / 10))[0]:
                if self.fault or self.is_silent_for(seconds):
                    return Attempt(self, self.fault or Fault("timeout", "it has fallen silent"))
            return call.result()
        finally:
            call.cancel()


def _accept_description(reply: DescribeReply) -> Description:
    return Description(reply, _libraries(reply), time.time())


def _libraries(reply: DescribeReply) -> list[LibraryInfo]:
    if len(reply.libraries) > MAX_LIBRARIES:
        raise BadReplyError(f"more than {MAX_LIBRARIES:,} libraries")
    libraries = [library_from_wire(library) for library in reply.libraries]
    for library in libraries:
        if library.records > MAX_RECORDS:
            raise BadReplyError(f"{library.records:,} records in one library")
    return libraries


def _later_part(before: Holdings, now: Holdings) -> Holdings:
    """The libraries of which one store had a later version before, as when its backup is served."""
    later = (
        library
        for key, library in before.libraries.items()
        if key in now.libraries and library.changed_ms > now.libraries[key].changed_ms
    )
    return Holdings.of(before.store_id, later)
