"""The fan-out: one request to every node at once, under one deadline."""

import asyncio
import statistics
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from massfed.api.filters import Filters
from massfed.api.nodes import NodesAnswer, NodeStatus, describe_missing
from massfed.errors import BusyError, IncompleteAnswerError
from massfed.net.expiry import Expiry, expiry_warnings
from massfed.system.logs import fields, request_log
from massfed.version import __version__
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.scheduler import MAX_WAITING, Scheduler, Unit
from massfed_gateway.federation.clashes import ClashDetector
from massfed_gateway.federation.faults import BUSY
from massfed_gateway.federation.last_seen import LastSeen
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.registry import Entry, NodeEntry
from massfed_gateway.federation.replica import Attempt
from massfed_gateway.federation.shortfall import Copy
from massfed_protos.holdings import Holdings
from massfed_protos.rpc import Reply, Request, Rpc

T = TypeVar("T")

DEADLINE_SECONDS = 5.0
_BULK_DEADLINES = 4
_SECONDS_PER_NODE = 0.001
"""What even a cheap search costs for each node."""
_FIRST_PROBE_SECONDS = 1.0


@dataclass(slots=True)
class Replies(Generic[T]):
    """The result of a fan-out: the accepted replies, and every node's status."""

    values: list[T]
    """From the nodes that answered, wholly or in part, in the registry's order."""
    nodes: list[NodeStatus]

    @property
    def complete(self) -> bool:
        return not any(node.missing for node in self.nodes)


class Federation:
    """A gateway's nodes as a whole: asks them all at once, and keeps track of their health."""

    def __init__(
        self,
        members: Sequence[Member],
        deadline: float = DEADLINE_SECONDS,
        max_waiting: int = MAX_WAITING,
        last_seen: LastSeen | None = None,
    ) -> None:
        self.members = list(members)
        self.deadline = deadline
        self._last_seen = last_seen
        self.clashes = ClashDetector()
        self.registry_refused = False
        self.own_certificates: list[Expiry] = []
        self.incomplete = 0
        self._watchers: dict[Member, asyncio.Task[None]] = {}
        self.scheduler = Scheduler(max_waiting)

    async def ask(
        self,
        rpc: Rpc[Request, Reply],
        request: Request,
        accept: Callable[[Member, Reply], T],
        *,
        filters: Filters | None = None,
        strict: bool = False,
        bulk: bool = False,
        costly: bool = False,
    ) -> Replies[T]:
        """Ask every node. `accept` checks and converts a reply, or raises BadReplyError.

        The calls of batches (`bulk`) each have a longer deadline. Those, and requests known to be
        `costly`, give way to other clients' cheap ones.
        Raises BusyError when the queue is full, and with `strict` IncompleteAnswerError.
        """
        unit = Unit(current_client(), rpc.name, costly, bulk, is_search=True)
        unit.max_wait = None if bulk else self.deadline / 2
        unit.overhead = _SECONDS_PER_NODE * (len(self.members) + 1)
        async with self.scheduler.running(unit):
            replies = await self._fan_out(rpc, request, accept, unit, filters)
        if replies.complete:
            return replies
        self.incomplete += 1
        missing = ",".join(f"{node.name}:{node.status}" for node in replies.nodes if node.missing)
        request_log.info("incomplete", extra=fields(rpc=rpc.name, missing=missing))
        if not replies.values and any(node.reason == BUSY for node in replies.nodes):
            raise BusyError("the nodes are busy; try again in a moment")
        if strict:
            raise IncompleteAnswerError(describe_missing(replies.nodes), replies.nodes)
        return replies

    async def _fan_out(
        self,
        rpc: Rpc[Request, Reply],
        request: Request,
        accept: Callable[[Member, Reply], T],
        unit: Unit,
        filters: Filters | None,
    ) -> Replies[T]:
        payload, bulk = request.SerializeToString(), unit.bulk
        # A little of the deadline is kept for merging and answering.
        timeout = self.deadline * (_BULK_DEADLINES if bulk else 1) - min(self.deadline / 20, 0.1)
        if unit.waited and not bulk:
            timeout = round(timeout - unit.waited, 3)
        members = self.members
        attempts = await asyncio.gather(
            *(member.call(rpc, payload, accept, timeout, bulk, filters) for member in members)
        )
        unit.cost = _work_seconds(attempts)
        # Judged only now, as one node's reply can show that another is an outdated mirror of it.
        replies: Replies[T] = Replies([], [])
        for member, (attempt, seconds) in zip(members, attempts, strict=True):
            replies.nodes.append(status := member.judge(attempt, seconds, bulk, filters))
            if status.answered and attempt.value is not None:
                replies.values.append(attempt.value)
        return replies

    def _origins(self, mirror: Member, holdings: Holdings) -> list[Copy]:
        """The servers of other nodes from whose stores a node has mirrored its holdings."""
        if not holdings.origins:
            return []
        return [
            Copy(replica.holdings, not replica.fault)
            for member in self.members
            if member is not mirror
            for replica in member.servers.replicas
            if replica.holdings and replica.holdings.store_id in holdings.origins
        ]

    @property
    def holds_reader_token(self) -> bool:
        """Whether answers may hold private records, now or after a node's next import."""
        return any(member.entry and member.entry.reader_token for member in self.members)

    def nodes(self) -> NodesAnswer:
        """What the latest probes found, about a second ago at most. Waits for no node."""
        nodes = [member.report() for member in self.members]
        return NodesAnswer(
            complete=all(node.status == "ok" for node in nodes),
            nodes=nodes,
            version=__version__,
            clash_count=self.clashes.count,
            clashes=self.clashes.shown,
            registry_refused=self.registry_refused,
            certificate_warnings=expiry_warnings(self.own_certificates),
        )

    async def probe(self) -> None:
        await asyncio.gather(*(member.probe(self.deadline) for member in self.members))

    @asynccontextmanager
    async def watched(self) -> AsyncIterator["Federation"]:
        """Probe the nodes and look for clashes while the block runs, then close the links."""
        chores = [asyncio.create_task(self.clashes.watch(lambda: self.members))]
        if self._last_seen:
            chores.append(asyncio.create_task(self._last_seen.keep(lambda: self.members)))
        try:
            await self._start_watching(self.members)
            yield self
        finally:
            tasks = [*chores, *self._watchers.values()]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await asyncio.gather(*(member.close() for member in self._watchers))

    async def register(self, entries: Sequence[Entry]) -> bool:
        """Make these the nodes of a watched federation, and say whether that is a change.

        Unchanged nodes keep their connection, and calls under way finish on the old ones.
        """
        known = {member.entry: member for member in self.members}
        members = [
            known.get(entry) or Member.of(entry)
            for entry in entries
            if isinstance(entry, NodeEntry)
        ]
        await self._start_watching([member for member in members if member not in self._watchers])
        earlier, self.members = self.members, members
        for member in set(earlier) - set(members):
            self._watchers[member].cancel()
            self._watchers[member] = asyncio.create_task(self._retire(member))
        return earlier != members

    async def _start_watching(self, members: Sequence[Member]) -> None:
        """Start to probe these nodes, and wait a moment for the first results."""
        probed = [asyncio.get_running_loop().create_future() for _ in members]
        if self._last_seen:
            self._last_seen.restore(members)
        for member, first in zip(members, probed, strict=True):
            member.other_nodes = self._origins
            self._watchers[member] = asyncio.create_task(self._watch(member, first))
        if probed:
            await asyncio.wait(probed, timeout=_FIRST_PROBE_SECONDS)

    async def _watch(self, member: Member, first: asyncio.Future[None]) -> None:
        await member.probe(self.deadline)
        first.set_result(None)
        await member.watch(self.deadline)

    async def _retire(self, member: Member) -> None:
        """Close a removed node's link, once the calls under way have had time to finish."""
        await asyncio.sleep(self.deadline * _BULK_DEADLINES + 1)
        await member.close()
        del self._watchers[member]


def _work_seconds(attempts: Sequence[tuple[Attempt[Any], float]]) -> float:
    """How long a typical node worked. Distance, or one slow node, is not the client's doing."""
    times = [
        seconds - min(attempt.replica.probe_seconds, default=0)
        for attempt, seconds in attempts
        if not attempt.fault or (attempt.fault.status == "timeout" and not attempt.replica.fault)
    ]
    return max(statistics.median_low(times), 0) if times else 0
