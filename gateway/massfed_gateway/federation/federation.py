"""The fan-out: one request to every node at once, under one deadline."""

import asyncio
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Generic, NamedTuple, TypeVar

from massfed.api.filters import Filters
from massfed.api.nodes import NodeStatus, describe_missing
from massfed.errors import BusyError, IncompleteAnswerError
from massfed.system.logs import fields, request_log
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.scheduler import MAX_WAITING, Scheduler, Unit
from massfed_gateway.federation.audience import EVERYONE, Audience, is_kept_here
from massfed_gateway.federation.faults import BUSY, Fault
from massfed_gateway.federation.last_seen import LastSeen
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.relay import RelayRequest
from massfed_gateway.federation.replica import Attempt
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.federation.roster import BULK_DEADLINES, Roster
from massfed_gateway.federation.upstream import Upstream
from massfed_protos.rpc import Reply, Request, Rpc

T = TypeVar("T")

DEADLINE_SECONDS = 5.0
_SECONDS_PER_NODE = 0.001
"""What even a cheap search costs for each node."""
_NOT_ASKED = Fault("skipped", "not asked, as this query is kept to the gateway's own nodes")


@dataclass(slots=True)
class Replies(Generic[T]):
    """The result of a fan-out: the accepted replies, and every node's status."""

    values: list[T]
    """From the nodes that answered, wholly or in part, in the registry's order."""
    nodes: list[NodeStatus]

    @property
    def complete(self) -> bool:
        return not any(node.missing for node in self.nodes)


def require_complete(nodes: list[NodeStatus]) -> None:
    """Raise IncompleteAnswerError if any of these nodes is missing from an answer."""
    if any(node.missing for node in nodes):
        raise IncompleteAnswerError(describe_missing(nodes), nodes)


class _Call(NamedTuple, Generic[T]):
    """What the calls of one fan-out share."""

    rpc: Rpc[Any, Any]
    accept: Callable[[Respondent, Any], T]
    filters: Filters | None
    timeout: float
    unit: Unit
    audience: Audience


_Outcomes = list[tuple[NodeStatus, T | None]]


class Federation(Roster):
    """A gateway's nodes and upstreams as a whole, which it asks all at once."""

    def __init__(
        self,
        members: Sequence[Member],
        deadline: float = DEADLINE_SECONDS,
        max_waiting: int = MAX_WAITING,
        last_seen: LastSeen | None = None,
        upstreams: Sequence[Upstream] = (),
    ) -> None:
        super().__init__(members, upstreams, deadline, last_seen)
        self.incomplete = 0
        self.scheduler = Scheduler(max_waiting)

    async def ask(
        self,
        rpc: Rpc[Request, Reply],
        request: Request,
        accept: Callable[[Respondent, Reply], T],
        *,
        filters: Filters | None = None,
        strict: bool = False,
        bulk: bool = False,
        costly: bool = False,
        audience: Audience = EVERYONE,
        upstream_request: Request | None = None,
    ) -> Replies[T]:
        """Ask every node. `accept` checks and converts a reply, or raises BadReplyError.

        The calls of batches (`bulk`) each have a longer deadline. Those, and requests known to be
        `costly`, give way to other clients' cheap ones. Upstreams get `upstream_request` if given.
        Raises BusyError when the queue is full, and with `strict` IncompleteAnswerError.
        """
        seconds = min(self.deadline * (BULK_DEADLINES if bulk else 1), audience.seconds or inf)
        unit = Unit(current_client(), rpc.name, costly, bulk, is_search=True)
        unit.max_wait = None if bulk and not audience.seconds else seconds / 2
        unit.overhead = _SECONDS_PER_NODE * (len(self.members) + len(self.upstreams) + 1)
        async with self.scheduler.running(unit):
            # A little of the deadline is kept for merging and answering.
            seconds -= min(seconds / 20, 0.1) + (unit.waited if unit.max_wait else 0)
            call = _Call(rpc, accept, filters, round(seconds, 3), unit, audience)
            payload = request.SerializeToString()
            if self.upstreams and audience.upstreams:
                relayed = upstream_request.SerializeToString() if upstream_request else payload
                own, upstream = await asyncio.gather(
                    self._ask_own(call, payload), self._ask_upstreams(call, relayed)
                )
                outcomes = own + upstream
            else:
                outcomes = await self._ask_own(call, payload)
        replies = Replies(
            [value for status, value in outcomes if status.answered and value is not None],
            [status for status, _ in outcomes],
        )
        if replies.complete:
            return replies
        self.incomplete += 1
        missing = ",".join(f"{node.name}:{node.status}" for node in replies.nodes if node.missing)
        request_log.info("incomplete", extra=fields(rpc=rpc.name, missing=missing))
        if not replies.values and any(node.reason == BUSY for node in replies.nodes):
            raise BusyError("the nodes are busy; try again in a moment")
        if strict:
            require_complete(replies.nodes)
        return replies

    async def _ask_own(self, call: _Call[T], payload: bytes) -> _Outcomes[T]:
        rpc, accept, filters, timeout, unit, audience = call
        members = self.members
        if audience is not EVERYONE:
            members = [
                member if audience.with_private else member.public
                for member in members
                if audience.own_nodes and audience.node in (None, member.name)
            ]
        attempts = await asyncio.gather(
            *(member.call(rpc, payload, accept, timeout, unit.bulk, filters) for member in members)
        )
        unit.cost = _work_seconds(attempts)
        # Judged only now, as one node's reply can show that another is an outdated mirror of it.
        return [
            (member.judge(attempt, seconds, unit.bulk, filters), attempt.value)
            for member, (attempt, seconds) in zip(members, attempts, strict=True)
        ]

    async def _ask_upstreams(self, call: _Call[T], payload: bytes) -> _Outcomes[T]:
        rpc, accept, filters, timeout, unit, audience = call
        first, _, rest = (audience.node or "").partition("/")
        upstreams = [each for each in self.upstreams if first in ("", each.name)]
        if is_kept_here():
            return [outcome for each in upstreams for outcome in each.not_asked(_NOT_ASKED)]
        request = RelayRequest(
            method=rpc.name,
            payload=payload,
            seconds=timeout,
            bulk=unit.bulk,
            via=(*audience.via, self.id),
            node=rest or None,
        )
        libraries = filters.libraries if filters else ()
        secret = self.secret_libraries() if libraries else ()
        each_upstream = await asyncio.gather(
            *(upstream.ask(rpc, request, accept, libraries, secret) for upstream in upstreams)
        )
        return [outcome for outcomes in each_upstream for outcome in outcomes]


def _work_seconds(attempts: Sequence[tuple[Attempt[Any], float]]) -> float:
    """How long a typical node worked. Distance, or one slow node, is not the client's doing."""
    times = [
        seconds - min(attempt.replica.probe_seconds, default=0)
        for attempt, seconds in attempts
        if not attempt.fault or (attempt.fault.status == "timeout" and not attempt.replica.fault)
    ]
    return max(statistics.median_low(times), 0) if times else 0
