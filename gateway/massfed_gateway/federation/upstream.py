"""Another gateway, whose nodes answer as if they were this one's own."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import msgspec
import numpy as np
from grpc import StatusCode
from msgspec.structs import replace
from numpy.typing import NDArray

from massfed.api.nodes import NodeInfo, NodeStatus, Status
from massfed.errors import InputError
from massfed_gateway.federation.faults import BUSY, RULED_OUT, Fault, bad_reply
from massfed_gateway.federation.narrowing import narrow_request
from massfed_gateway.federation.registry import UpstreamEntry
from massfed_gateway.federation.relay import (
    LOOP,
    NODES_PATH,
    PATH,
    NodeReply,
    RelayedNode,
    RelayedNodes,
    RelayReply,
    RelayRequest,
)
from massfed_gateway.federation.respondent import CheckedRecord, Respondent
from massfed_gateway.federation.scope import Scope
from massfed_gateway.federation.upstream_link import UpstreamFailure, UpstreamLink
from massfed_gateway.federation.upstream_nodes import checked_nodes, checked_status
from massfed_protos.rpc import BadReplyError, Reply, Rpc, RpcFailure
from massfed_protos.v1 import common_pb2

log = logging.getLogger(__name__)

T = TypeVar("T")

_PROBE_SECONDS = 1.0
_REFUSED_PROBE_SECONDS = 5.0
_MAX_PROBE_WAIT_SECONDS = 15.0
_MAX_CALL_SECONDS = 120.0
_REMEMBERED_ACCESSIONS = 50_000
_ANY = Scope()


class _RecentAccessions:
    """The latest accessions that an upstream has sent, in two generations."""

    def __init__(self) -> None:
        self._newer: set[str] = set()
        self._older: set[str] = set()

    def add(self, accessions: Iterable[str]) -> None:
        if len(self._newer) > _REMEMBERED_ACCESSIONS:
            self._newer, self._older = set(), self._newer
        self._newer.update(accessions)

    def __contains__(self, accession: str) -> bool:
        return accession in self._newer or accession in self._older


class _RelayedRespondent(Respondent):
    """A node behind an upstream, which has already held it to its scope."""

    def __init__(self, name: str, recent: _RecentAccessions) -> None:
        super().__init__(name, _ANY)
        self._recent = recent

    def checked(self, summaries: common_pb2.Summaries) -> list[CheckedRecord]:
        records = super().checked(summaries)
        self._recent.add(accession for accession, *_ in records)
        return records

    def check_columns(self, accessions: NDArray[np.bytes_], libraries: Iterable[str]) -> None:
        self._recent.add(map(bytes.decode, accessions.tolist()))


class Upstream:
    """Relays calls through another gateway, and keeps what that last said of its nodes.

    While its probes fail, its nodes are reported without being waited for.
    """

    def __init__(self, entry: UpstreamEntry) -> None:
        self.entry = entry
        self.name = entry.name
        self.own_id = ""
        """Set by the federation: its id, by which a loop shows."""
        self.fault: Fault | None = None
        self.has_sent = _RecentAccessions()
        """The accessions in its latest replies. To ask it for one tells it nothing new."""
        self.outcomes: Counter[Status] = Counter()
        """How the calls to the upstream as a whole ended."""
        self.waited_ms = 0.0
        self._link = UpstreamLink(entry)
        self._nodes: list[RelayedNode] | None = None
        self._calls: Counter[tuple[str, bool]] = Counter()
        self._probed_at = 0.0
        self._probing: asyncio.Task[None] | None = None

    async def ask(
        self,
        rpc: Rpc[Any, Reply],
        request: RelayRequest,
        accept: Callable[[Respondent, Reply], T],
        libraries: Collection[str] = (),
        secret_libraries: Collection[str] = (),
    ) -> list[tuple[NodeStatus, T | None]]:
        """Each node's status, and what `accept` made of its reply. Never raises.

        Of the `libraries` that the request's filters name, the secret ones are not sent.
        """
        if unsent := self._unknown(secret_libraries, libraries):
            payload = narrow_request(
                rpc, request.payload, lambda asked: [n for n in asked if n not in unsent]
            )
            if payload is None:
                return self.not_asked(RULED_OUT)
            request = replace(request, payload=payload)
        if self.fault:
            self._probe_soon()
            return self._count(self.not_asked(self.fault), self.fault.status)
        started = time.monotonic()
        try:
            replies = await self._relay(request)
        except UpstreamFailure as failure:
            self._probe_soon()
            statuses = self.not_asked(failure.fault, time.monotonic() - started)
            return self._count(statuses, failure.fault.status)
        finally:
            self.waited_ms += (time.monotonic() - started) * 1000
        return self._count([self._accepted(rpc, reply, accept) for reply in replies], "ok")

    def not_asked(self, fault: Fault, seconds: float = 0) -> list[tuple[NodeStatus, Any]]:
        """The same status for each node that it last had, or for itself if none is known."""
        statuses = [
            NodeStatus(info.name, fault.status, round(seconds * 1000, 2), fault.reason)
            for info in self._known()
        ]
        for status, info in zip(statuses, self._known(), strict=True):
            if status.missing:
                status.libraries = [library.name for library in info.libraries]
        return [(status, None) for status in statuses]

    async def call_node(
        self, node: str, rpc: Rpc[Any, Any], payload: bytes, timeout: float
    ) -> bytes:
        """Call one node by its name in `report`, as a mirror does. Raises RpcFailure."""
        name = node.removeprefix(f"{self.name}/")
        request = RelayRequest(
            method=rpc.name, payload=payload, seconds=timeout, bulk=True, node=name
        )
        try:
            reply = (await self._relay(request))[0]
            # Even from a node that falls short: a mirror must learn what it lacks or is behind in.
            if reply.payload is not None:
                return reply.payload
            fault = Fault(reply.status.status, reply.status.reason or reply.status.status)
        except UpstreamFailure as failure:
            fault = failure.fault
        may_pass = fault.status in ("unavailable", "timeout")
        raise RpcFailure(StatusCode.UNAVAILABLE if may_pass else StatusCode.UNKNOWN, fault.reason)

    async def _relay(self, request: RelayRequest) -> list[NodeReply]:
        """At least one reply, each under a name of its own. Raises UpstreamFailure."""
        timeout = min(request.seconds, _MAX_CALL_SECONDS)
        # It gets less time than it is waited for, so that it can still name a slow node.
        request = replace(request, seconds=timeout * 0.9, with_private=self.entry.with_private)
        reply = await self._link.exchange(
            PATH, msgspec.msgpack.encode(request), RelayReply, timeout
        )
        if reply.is_loop or not reply.nodes:
            reason = LOOP if reply.is_loop else "it has no nodes"
            return [NodeReply(NodeStatus(self.name, "skipped", 0, reason))]
        try:
            for node in reply.nodes:
                node.status = checked_status(self.name, node.status)
            if len({node.status.name for node in reply.nodes}) < len(reply.nodes):
                raise BadReplyError("two nodes have one name")
        except BadReplyError as error:
            raise UpstreamFailure(*bad_reply(self.name, error)) from None
        return reply.nodes

    def _accepted(
        self, rpc: Rpc[Any, Reply], reply: NodeReply, accept: Callable[[Respondent, Reply], T]
    ) -> tuple[NodeStatus, T | None]:
        status = reply.status
        if not status.answered or (reply.payload is None and status.status != "ok"):
            return status, None
        try:
            if reply.payload is None:
                raise BadReplyError("it is missing")
            respondent = _RelayedRespondent(status.name, self.has_sent)
            return status, accept(respondent, rpc.reply.FromString(reply.payload))
        except Exception as error:
            reason = bad_reply(status.name, error).reason
            return NodeStatus(status.name, "error", status.elapsed_ms, reason, []), None

    def _count(self, results: list[tuple[NodeStatus, T]], outcome: Status) -> list[Any]:
        self.outcomes[outcome] += 1
        known = {info.name for info in self._known()}
        self._calls.update((s.name, s.missing) for s, _ in results if s.name in known)
        return results

    def _unknown(self, secret: Collection[str], asked: Collection[str]) -> set[str]:
        """Those of the names asked for that are secret, unless it has such a library itself."""
        if not (named := {name for name in asked if name.casefold() in secret}):
            return named
        own = {each.name.casefold() for info in self._known() for each in info.libraries}
        return {name for name in named if name.casefold() not in own}

    def _known(self) -> list[NodeInfo]:
        return [node.info for node in self._described()]

    def _described(self) -> list[RelayedNode]:
        if self._nodes:
            return self._nodes
        info = NodeInfo(name=self.name, status="unavailable", elapsed_ms=0, reason="not yet asked")
        if self._nodes is not None:
            info.status, info.reason = "skipped", "it has no nodes"
        return [RelayedNode(info, False)]

    def nodes(self) -> list[RelayedNode]:
        """Its nodes as the latest probe found them, with this gateway's counts of calls."""
        nodes = []
        for node in self._described():
            failures = self._calls[node.info.name, True]
            calls = failures + self._calls[node.info.name, False]
            info = replace(node.info, calls=calls, failures=failures)
            if self.fault:
                info.status, info.reason = self.fault
            nodes.append(RelayedNode(info, node.is_up and not self.fault, node.via))
        return nodes

    def report(self) -> list[NodeInfo]:
        return [node.info for node in self.nodes()]

    async def probe(self, timeout: float) -> None:
        """Ask for its nodes, which decides whether searches go to it."""
        path = NODES_PATH + ("?with_private=1" if self.entry.with_private else "")
        fault, timeout = None, min(timeout, _MAX_PROBE_WAIT_SECONDS)
        try:
            described = await self._link.exchange(path, None, RelayedNodes, timeout)
            self._nodes = checked_nodes(self.name, described, self.own_id)
        except UpstreamFailure as failure:
            fault = self.fault if failure.fault.reason == BUSY else failure.fault
        except (BadReplyError, InputError) as error:
            fault = bad_reply(self.name, error)
        if fault != self.fault or not self._probed_at:
            level = logging.WARNING if fault else logging.INFO
            log.log(level, "upstream %s: %s", self.name, fault.reason if fault else "ok")
        self.fault, self._probed_at = fault, time.monotonic()

    async def watch(self, timeout: float) -> None:
        """Probe it until cancelled."""
        self._probing = asyncio.current_task()
        while True:
            is_refused = self.fault and self.fault.status == "error"
            await asyncio.sleep(_REFUSED_PROBE_SECONDS if is_refused else _PROBE_SECONDS)
            await self.probe(timeout)

    def _probe_soon(self) -> None:
        """Where nothing watches it, as in a command, learn that it has gone or is back."""
        is_idle = self._probing is None or self._probing.done()
        if is_idle and time.monotonic() - self._probed_at > _PROBE_SECONDS:
            self._probing = asyncio.create_task(self.probe(_MAX_PROBE_WAIT_SECONDS))

    async def close(self) -> None:
        if self._probing:
            self._probing.cancel()
        await self._link.close()
