"""One registered node: choosing among its servers, and judging how whole its answer is."""

import asyncio
import dataclasses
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
from massfed_gateway.federation.faults import BAD_REPLY, RULED_OUT
from massfed_gateway.federation.link import GrpcLink, Link
from massfed_gateway.federation.link_certificates import LinkCertificates
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.replica import Attempt, Description, Replica
from massfed_gateway.federation.replica_set import ReplicaSet
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.federation.scope import Scope
from massfed_gateway.federation.shortfall import Copy, Shortfall
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.holdings import Holdings
from massfed_protos.rpc import Reply, Rpc

log = logging.getLogger(__name__)

T = TypeVar("T")

_TICK_SECONDS = 0.25
_SILENT_SECONDS = 1.0
"""A call goes on to the next replica once a probe of its server has hung this long."""
_BAD_REPLY_SECONDS = 600
"""A dropped reply is reported this long, since probes go on passing."""
_UNNAMED = "a library that its gateway lists"


class Member(Respondent):
    """One node of a federation: makes the calls to it, and keeps its health and call counts.

    `links` lead to the entry's addresses. While all their probes fail, the node is reported
    without being waited for.
    """

    def __init__(
        self,
        name: str,
        links: Sequence[Link],
        entry: NodeEntry | None = None,
        sees_private: bool = False,
        view_of: "Member | None" = None,
    ) -> None:
        bounds = (entry.libraries, entry.contributors) if entry else (None, None)
        super().__init__(name, Scope(*bounds, hides_names=view_of is not None))
        self.entry = entry
        self.sees_private = sees_private or bool(entry and entry.reader_token)
        self.public = self
        """The node as other gateways get to see it: called without the reader token."""
        self._view_of = view_of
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
        self._logged_waiting: list[str] = []
        self._bad_reply: tuple[float, str] | None = None

    @classmethod
    def of(cls, entry: NodeEntry) -> "Member":
        """A member that reaches a registry entry's node over gRPC, or as that node dials in."""
        if entry.link:
            return cls(entry.name, [entry.link], entry)
        links = [GrpcLink(entry.at(address)) for address in entry.addresses]
        member = cls(entry.name, links, entry)
        if entry.reader_token:
            public = dataclasses.replace(entry, reader_token=None)
            links = [GrpcLink(public.at(address)) for address in public.addresses]
            member.public = cls(entry.name, links, public, view_of=member)
        return member

    def secret_libraries(self) -> set[str]:
        """In lower case, the names of its libraries that are not known to be public."""
        if not self.sees_private:
            return set()
        held = [
            library
            for replica in self.servers.replicas
            for library in (replica.holdings.libraries.values() if replica.holdings else ())
        ]
        unseen = set(map(str.casefold, self.scope.libraries)) - {e.name.casefold() for e in held}
        return unseen | {library.name.casefold() for library in held if library.private}

    async def call(
        self,
        rpc: Rpc[Any, Reply],
        payload: bytes,
        accept: Callable[[Respondent, Reply], T],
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
            return Attempt(first, RULED_OUT), 0.0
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
            if status.reason and status.reason.startswith(BAD_REPLY):
                self._bad_reply = time.monotonic(), status.reason
        short = self._shortfall(attempt.replica, attempt.holdings)
        short = short.within(libraries := filters.libraries if filters else ())
        # Its name may be private, but no answer may look whole without it.
        if self._view_of and attempt.holdings and self._view_of.lacks_any(libraries):
            short = short._replace(lacking=short.lacking or (_UNNAMED,))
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

    def lacks_any(self, libraries: Sequence[str]) -> bool:
        """Whether the server that a search would use lacks one of these, or with none given any."""
        best = self.servers.ranked(libraries)[:1]
        return any(self._shortfall(each, each.holdings).within(libraries).lacking for each in best)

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
        reason = self.info.reason
        if self._bad_reply and time.monotonic() - self._bad_reply[0] < _BAD_REPLY_SECONDS:
            reason = reason or f"a recent search missed it for a {self._bad_reply[1]}"
        return replace(
            self.info,
            reason=reason,
            latency_ms=round(statistics.median(latencies), 2) if latencies else None,
            calls=calls,
            certificate_warnings=self.certificate_warnings(),
            failures=calls - self.outcomes["ok"] - self.outcomes["skipped"],
            failing_replicas=[s for s in self._statuses(replicas) if s.missing and replicas[1:]],
        )

    def _statuses(self, replicas: Sequence[Replica]) -> Iterator[NodeStatus]:
        """The statuses of the replicas that have been probed, each under its label."""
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
            info.waiting = best.waiting

    def _log_changes(self) -> None:
        if self._view_of:
            return
        if (waiting := self.info.waiting) and waiting != self._logged_waiting:
            names = shorten(", ".join(waiting), 200)
            log.warning("node %s: left out until `massfed gateway allow`: %s", self.name, names)
        replicas, self._logged_waiting = self.servers.replicas, waiting
        for status in self._statuses(replicas):
            # A node's own words for an error could differ at every probe. The gateway's reasons
            # begin with "it" or "its".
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
