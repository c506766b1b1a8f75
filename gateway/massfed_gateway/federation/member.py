"""One registered node, as the gateway knows it: its link, its health and its libraries."""

import asyncio
import dataclasses
import logging
import re
import statistics
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, TypeVar

from google.protobuf.message import DecodeError
from msgspec.structs import replace

from massfed.api.filters import Filters
from massfed.api.nodes import LibraryInfo, NodeInfo, NodeStatus, Status
from massfed.errors import InputError
from massfed.text import shorten
from massfed.version import __version__
from massfed_gateway.federation.faults import Fault, explain
from massfed_gateway.federation.link import GrpcLink, Link
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.scope import Scope
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.common import checked_records
from massfed_protos.node import DESCRIBE, library_from_wire
from massfed_protos.rpc import BadReplyError, Reply, Rpc, RpcFailure
from massfed_protos.v1 import common_pb2, node_pb2

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_LIBRARIES = 10_000
_MAX_RECORDS = 10**12
_PROBE_INTERVAL_SECONDS = 1.0
_RULED_OUT = Fault("skipped", "it has none of the libraries asked for")


class Member:
    """One node of a federation: makes the calls to it, and keeps its health and call counts.

    While its probes fail, a node is reported without being waited for.
    """

    def __init__(self, name: str, link: Link, entry: NodeEntry | None = None) -> None:
        self.name = name
        self.link = link
        self.entry = entry
        self.scope = Scope(entry.libraries, entry.contributors) if entry else Scope()
        self.info = NodeInfo(name=name, status="unavailable", elapsed_ms=0, reason="not yet asked")
        self.outcomes: Counter[Status] = Counter()
        self.waited_ms = 0.0
        self._latencies: deque[float] = deque(maxlen=100)
        self._fault: Fault | None = None
        self._probing_since: float | None = None
        # gRPC's balancing hides a dead replica, so each address is also probed on its own.
        self.replicas: dict[str, Member] = {}
        if entry and entry.replicas:
            for index, address in enumerate(entry.addresses):
                alone = dataclasses.replace(entry.at(address), name=f"{name} at {address}")
                self.replicas[f"replica {index}" if index else "address"] = Member.of(alone)

    @classmethod
    def of(cls, entry: NodeEntry) -> "Member":
        """A member that reaches a registry entry's node over gRPC."""
        return cls(entry.name, GrpcLink(entry), entry)

    def check_record(self, accession: str, library: str) -> None:
        """Raise BadReplyError for a record outside this node's scope."""
        self.scope.check_library(library)
        self.scope.check_accession(accession)

    def checked(self, summaries: common_pb2.Summaries) -> list[tuple[str, str, common_pb2.Summary]]:
        """As `checked_records`, and raises too for a record outside this node's scope."""
        records = checked_records(summaries)
        if self.scope.is_bounded:
            for accession, library, _ in records:
                self.check_record(accession, library)
        return records

    async def ask(
        self,
        rpc: Rpc[Any, Reply],
        payload: bytes,
        accept: Callable[["Member", Reply], T],
        timeout: float,
        bulk: bool = False,
        filters: Filters | None = None,
    ) -> tuple[NodeStatus, T | None]:
        """Make a call for a user, and count its outcome.

        The call is not made if the node is known to be down, or cannot match the filters.
        """
        known = _RULED_OUT if filters and self.scope.rules_out(filters) else self._fault
        if known:
            status, value = self._status(known, 0.0), None
        else:
            status, value = await self.call(rpc, payload, accept, timeout, bulk)
            if status.status == "ok" and not bulk:
                self._latencies.append(status.elapsed_ms)
        self.outcomes[status.status] += 1
        self.waited_ms += status.elapsed_ms
        return status, value

    async def call(
        self,
        rpc: Rpc[Any, Reply],
        payload: bytes,
        accept: Callable[["Member", Reply], T],
        timeout: float,
        bulk: bool = False,
    ) -> tuple[NodeStatus, T | None]:
        """Call the node, and return its status and, if `ok`, what `accept` made of the reply.

        Never raises.
        """
        started = time.monotonic()
        value, fault = None, None
        try:
            reply = rpc.reply.FromString(await self.link.call(rpc, payload, timeout, bulk))
            if skipped := getattr(reply, "skipped", ""):
                fault = Fault("skipped", shorten(skipped, 200))
            else:
                value = accept(self, reply)
        except RpcFailure as failure:
            fault = explain(self._without_secrets(failure), timeout)
            self._mark_if_hung(fault, timeout)
        except (BadReplyError, DecodeError, InputError) as error:
            fault = Fault("error", f"bad reply: {shorten(str(error), 240)}")
        except Exception:
            # A reply that trips a check in a way nobody foresaw must still spoil nothing else.
            log.exception("node %s: cannot use its reply to %s", self.name, rpc.name)
            fault = Fault("error", "bad reply: the gateway's log says why")
        return self._status(fault, time.monotonic() - started), value

    def _status(self, fault: Fault | None, seconds: float) -> NodeStatus:
        status = NodeStatus(self.name, "ok", round(seconds * 1000, 2))
        if fault:
            status.status, status.reason = fault
            if status.missing:
                served = [library.name for library in self.info.libraries]
                status.libraries = served or self.scope.libraries
        return status

    def _without_secrets(self, failure: RpcFailure) -> RpcFailure:
        """Remove the node's tokens from a failure's text.

        A proxy in front of a node may quote the headers that it refused.
        """
        for secret in (self.entry.token, self.entry.reader_token) if self.entry else ():
            if secret:
                failure.details = failure.details.replace(secret, "…")
        return failure

    def _mark_if_hung(self, fault: Fault, timeout: float) -> None:
        """Stop waiting for the node if a call timed out while a probe hangs too."""
        # One slow search proves nothing, but a probe that hangs beside it does.
        since = self._probing_since
        if fault.status == "timeout" and since and time.monotonic() - since > timeout / 2:
            self._fault = fault

    def report(self) -> NodeInfo:
        """The latest probe's findings, with call counts, latency and failing replicas."""
        calls, latencies = self.outcomes.total(), self._latencies
        return replace(
            self.info,
            latency_ms=round(statistics.median(latencies), 2) if latencies else None,
            calls=calls,
            failures=calls - self.outcomes["ok"] - self.outcomes["skipped"],
            failing_replicas=list(self._failing_replicas()),
        )

    def _failing_replicas(self) -> Iterator[NodeStatus]:
        """The node's addresses that are down, or lack a library that another one serves."""
        anywhere = {name for replica in self.replicas.values() for name in replica.filled_libraries}
        for label, replica in self.replicas.items():
            info = replica.info
            if replica._fault:
                yield NodeStatus(label, info.status, info.elapsed_ms, info.reason)
            elif info.status == "ok" and (lacking := anywhere - replica.filled_libraries):
                yield NodeStatus(label, "error", info.elapsed_ms, describe_lacking(lacking))

    @property
    def filled_libraries(self) -> frozenset[str]:
        """The names of the node's libraries that hold records."""
        return frozenset(library.name for library in self.info.libraries if library.records)

    async def probe(self, timeout: float) -> None:
        """Ask the node to describe itself, which updates `info` and whether searches go to it."""
        self._probing_since = self._probing_since or time.monotonic()
        try:
            status, described = await self.call(DESCRIBE, b"", Member._accept_description, timeout)
        finally:
            self._probing_since = None
        info = self.info
        # Only the reasons for `unavailable` are ours alone, and cannot differ at every probe.
        new_cause = status.status == "unavailable" and status.reason != info.reason
        if status.status != info.status or new_cause:
            level = logging.WARNING if status.missing else logging.INFO
            log.log(level, "node %s: %s", self.name, status.reason or status.status)
        info.status, info.elapsed_ms, info.reason = status.status, status.elapsed_ms, status.reason
        self._fault = Fault(status.status, status.reason or "") if status.missing else None
        if described:
            reply, info.libraries = described
            info.version, info.generation = shorten(reply.version), shorten(reply.generation)
            info.capabilities = [shorten(name) for name in reply.capabilities[:100]]
            info.missing_capabilities = [c for c in CAPABILITIES if c not in info.capabilities]
            older = _release(info.version) < _release(__version__)
            info.needs_upgrade = older or bool(info.missing_capabilities)
            info.records = sum(library.records for library in info.libraries)
            info.last_seen = datetime.now(UTC).isoformat(timespec="seconds")

    def _accept_description(
        self, reply: node_pb2.DescribeReply
    ) -> tuple[node_pb2.DescribeReply, list[LibraryInfo]]:
        if len(reply.libraries) > MAX_LIBRARIES:
            raise BadReplyError(f"more than {MAX_LIBRARIES:,} libraries")
        libraries = [library_from_wire(library) for library in reply.libraries]
        for library in libraries:
            if library.records > _MAX_RECORDS:
                raise BadReplyError(f"{library.records:,} records in one library")
            # An empty one is let be, so that creating a library takes no node out of service.
            if library.records:
                self.scope.check_library(library.name)
        return reply, libraries

    async def watch(self, timeout: float) -> None:
        """Probe the node and each replica until cancelled."""
        await asyncio.gather(*(each._keep_probing(timeout) for each in self._with_replicas()))

    async def close(self) -> None:
        await asyncio.gather(*(each.link.close() for each in self._with_replicas()))

    def _with_replicas(self) -> list["Member"]:
        return [self, *self.replicas.values()]

    async def _keep_probing(self, timeout: float) -> None:
        while True:
            await asyncio.sleep(_PROBE_INTERVAL_SECONDS / (4 if self._fault else 1))
            await self.probe(timeout)


def describe_lacking(libraries: Iterable[str]) -> str:
    """The reason to give for a replica that lacks these libraries."""
    return (
        f"it lacks {shorten(', '.join(sorted(libraries)), 200)}, which another of the node's "
        "addresses serves, so answers vary; make their libraries the same"
    )


def _release(version: str) -> list[int]:
    """A version's first three numbers, for comparing."""
    return [int(number) for number in re.findall(r"[0-9]+", version)[:3]]
