"""One registered node: choosing among its servers, and judging how whole its answer is."""

import asyncio
import logging
import re
import statistics
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

from msgspec.structs import replace

from massfed.api.filters import Filters
from massfed.api.nodes import NodeInfo, NodeStatus, Status
from massfed.net.expiry import expiry_warnings
from massfed.text import shorten
from massfed.version import __version__
from massfed_gateway.federation.faults import Fault
from massfed_gateway.federation.link import GrpcLink, Link
from massfed_gateway.federation.link_certificates import LinkCertificates
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.replica import Attempt, Description, Replica
from massfed_gateway.federation.replica_set import ReplicaSet
from massfed_gateway.federation.scope import Scope
from massfed_gateway.federation.shortfall import Copy, Shortfall
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.common import checked_records
from massfed_protos.holdings import Holdings
from massfed_protos.rpc import Reply, Rpc
from massfed_protos.v1 import common_pb2

log = logging.getLogger(__name__)

T = TypeVar("T")

_TICK_SECONDS = 0.25
_SILENT_SECONDS = 1.0
"""A call goes on to the next replica once a probe of its server has hung this long."""
_RULED_OUT = Fault("skipped", "it has none of the libraries asked for")


class Member:
    """One node of a federation: makes the calls to it, and keeps its health and call counts.

    `links` lead to the entry's addresses. While all their probes fail, the node is reported
    without being waited for.
    """

    def __init__(self, name: str, links: Sequence[Link], entry: NodeEntry | None = None) -> None:
        self.name = name
        self.entry = entry
        self.scope = Scope(entry.libraries, entry.contributors) if entry else Scope()
        self.servers = ReplicaSet(links, self.scope, entry)
        self.other_nodes: Callable[[Member, Holdings], Sequence[Copy]] = lambda *_: ()
        """Set by the federation: the other nodes that these holdings mirror."""
        self.info = NodeInfo(name=name, status="unavailable", elapsed_ms=0, reason="not yet asked")
        self.is_up = False
        """Whether some server answered its latest probe, even one that lacks a library."""
        self.outcomes: Counter[Status] = Counter()
        self.waited_ms = 0.0
        self._latencies: deque[float] = deque(maxlen=100)
        self._logged: dict[str, tuple[str, str | None]] = {}

    @classmethod
    def of(cls, entry: NodeEntry) -> "Member":
        """A member that reaches a registry entry's node over gRPC."""
        links = [GrpcLink(entry.at(address)) for address in entry.addresses]
        return cls(entry.name, links, entry)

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

    async def call(
        self,
        rpc: Rpc[Any, Reply],
        payload: bytes,
        accept: Callable[["Member", Reply], T],
        timeout: float,
        bulk: bool = False,
        filters: Filters | None = None,
    ) -> tuple[Attempt[T], float]:
        """Call the best server, and others while one fails or turns out to be behind another.

        Returns the best attempt and the seconds that all took. No call is made if the node is
        known to be down, or cannot match the filters. Never raises.
        """
        libraries, first = filters.libraries if filters else (), self.servers.replicas[0]
        if filters and self.scope.rules_out(filters):
            return Attempt(first, _RULED_OUT), 0.0
        if not (untried := self.servers.ranked(libraries, rotate=True)):
            return Attempt(first, first.fault), 0.0
        started, check = time.monotonic(), partial(accept, self)
        if len(untried) == 1:
            attempt = await untried[0].call(rpc, payload, check, timeout, bulk)
            return attempt, time.monotonic() - started
        attempts: list[Attempt[T]] = []
        left = timeout
        while untried and left > 0:
            call = (replica := untried.pop(0)).call(rpc, payload, check, left, bulk)
            if untried:
                silent = min(_SILENT_SECONDS, timeout / 4)
                call = replica.call_unless_silent(asyncio.create_task(call), silent)
            attempts.append(await call)
            if attempts[-1].holdings:
                ranked = self.servers.ranked(libraries)
                size = self._shortfall(replica, attempts[-1].holdings).within(libraries).size
                untried = [
                    other
                    for other in ranked[: ranked.index(replica) if replica in ranked else None]
                    if other in untried
                    and self._shortfall(other, other.holdings).within(libraries).size < size
                ]
            left = timeout - (time.monotonic() - started)
        answered = [attempt for attempt in attempts if attempt.holdings]
        return (answered or attempts)[-1], time.monotonic() - started

    def judge(
        self, attempt: Attempt[Any], seconds: float, bulk: bool, filters: Filters | None
    ) -> NodeStatus:
        """The node's status in a user's answer, which is counted too.

        A node that lacks a library, or has an outdated one, is an `error` whose hits still count.
        """
        status = NodeStatus(self.name, "ok", round(seconds * 1000, 2))
        if attempt.fault:
            status.status, status.reason = attempt.fault
        short = self._shortfall(attempt.replica, attempt.holdings)
        short = short.within(filters.libraries if filters else ())
        if short.size:
            status.status, status.reason = "error", short.describe()
        if short.size and not short.withdrawn:
            status.lacking, status.outdated = [*short.lacking], [*short.outdated, *short.unindexed]
            status.libraries = [*status.lacking, *status.outdated]
        elif status.missing:
            status.libraries = [each.name for each in self.info.libraries] or self.scope.libraries
        elif status.status == "ok" and not bulk:
            self._latencies.append(status.elapsed_ms)
        self.outcomes[status.status] += 1
        self.waited_ms += status.elapsed_ms
        return status

    def _shortfall(self, replica: Replica, holdings: Holdings | None) -> Shortfall:
        others = self.other_nodes(self, holdings) if holdings else ()
        return self.servers.shortfall(replica, holdings, others)

    @property
    def certificates(self) -> list[LinkCertificates]:
        links = (replica.link for replica in self.servers.replicas)
        return [link.certificates for link in links if isinstance(link, GrpcLink)]

    def certificate_warnings(self) -> list[str]:
        return expiry_warnings(each for link in self.certificates for each in link.known)

    def report(self) -> NodeInfo:
        """The latest probes' findings, with call counts, latency and failing replicas."""
        self._summarise()
        calls, latencies = self.outcomes.total(), self._latencies
        replicas = self.servers.replicas
        return replace(
            self.info,
            latency_ms=round(statistics.median(latencies), 2) if latencies else None,
            calls=calls,
            certificate_warnings=self.certificate_warnings(),
            failures=calls - self.outcomes["ok"] - self.outcomes["skipped"],
            failing_replicas=[s for s in self._statuses(replicas) if s.missing and replicas[1:]],
        )

    def _statuses(self, replicas: Sequence[Replica]) -> Iterator[NodeStatus]:
        """Of those that have been probed, each under its label."""
        for replica in (each for each in replicas if each.probe_seconds):
            status = NodeStatus(replica.label, "ok", round(replica.probe_seconds[-1] * 1000, 2))
            if replica.fault:
                status.status, status.reason = replica.fault
            elif (shortfall := self._shortfall(replica, replica.holdings)).size:
                status.status, status.reason = "error", shortfall.describe()
            yield status

    def _summarise(self) -> None:
        """Make `info` that of the server which a search would use."""
        probed = [replica for replica in self.servers.ranked() if replica.description]
        best = (probed or self.servers.replicas)[0]
        info, self.is_up = self.info, bool(probed)
        for status in self._statuses([best]):
            info.status, info.elapsed_ms = status.status, status.elapsed_ms
            info.reason = status.reason
        if probed and best.description:
            withdrawn = self._shortfall(best, best.holdings).withdrawn
            shown = [each for each in best.description.libraries if each.name not in withdrawn]
            _describe(info, best.description._replace(libraries=shown))

    def _log_changes(self) -> None:
        replicas = self.servers.replicas
        for status in self._statuses(replicas):
            # A node's own words for an error could differ at every probe.
            own_words = status.status == "error" and not (status.reason or "").startswith("it")
            state = status.status, None if own_words else status.reason
            if self._logged.get(status.name) != state:
                self._logged[status.name] = state
                name = f"{self.name}, {status.name}" if replicas[1:] else self.name
                level = logging.WARNING if status.missing else logging.INFO
                log.log(level, "node %s: %s", name, status.reason or status.status)

    async def probe(self, timeout: float) -> None:
        """Probe every server once."""
        await asyncio.gather(*(self._probe(each, timeout) for each in self.servers.replicas))

    async def _probe(self, replica: Replica, timeout: float) -> None:
        await replica.probe(timeout)
        self._summarise()
        self._log_changes()

    async def watch(self, timeout: float) -> None:
        """Probe each server at its own pace, until cancelled."""
        async with asyncio.TaskGroup() as probes:
            while True:
                self.servers.follow_names()
                for replica in self.servers.replicas:
                    if replica.is_due:
                        probes.create_task(self._probe(replica, timeout))
                await self.servers.close_dropped()
                await asyncio.sleep(_TICK_SECONDS)

    async def close(self) -> None:
        await self.servers.close()


def _describe(info: NodeInfo, description: Description) -> None:
    reply, info.libraries, seen = description
    info.version, info.generation = shorten(reply.version), shorten(reply.generation)
    info.capabilities = [shorten(name) for name in reply.capabilities[:100]]
    info.missing_capabilities = [c for c in CAPABILITIES if c not in info.capabilities]
    older = _release(info.version) < _release(__version__)
    info.needs_upgrade = older or bool(info.missing_capabilities)
    info.records = sum(library.records for library in info.libraries)
    info.last_seen = datetime.fromtimestamp(seen, UTC).isoformat(timespec="seconds")


def _release(version: str) -> list[int]:
    """A version's first three numbers, for comparing."""
    return [int(number) for number in re.findall(r"[0-9]+", version)[:3]]
