"""The fan-out: one request to every node at once, under one deadline."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from massfed.api.filters import Filters
from massfed.api.nodes import NodesAnswer, NodeStatus, describe_missing
from massfed.errors import BusyError, IncompleteAnswerError
from massfed_gateway.member import BUSY, Member
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.rpc import Reply, Request, Rpc

T = TypeVar("T")

DEADLINE_SECONDS = 5.0
MAX_WAITING = 256
_BULK_DEADLINES = 4
_BULK_CALLS_AT_ONCE = 3
_FIRST_PROBE_SECONDS = 1.0


@dataclass(slots=True)
class Replies(Generic[T]):
    values: list[T]
    """From the nodes that are `ok`, in the registry's order."""
    nodes: list[NodeStatus]

    @property
    def complete(self) -> bool:
        return not any(node.missing for node in self.nodes)


class Federation:
    def __init__(
        self,
        members: Sequence[Member],
        deadline: float = DEADLINE_SECONDS,
        max_waiting: int = MAX_WAITING,
    ) -> None:
        self.members = list(members)
        self.deadline = deadline
        self._room = max_waiting
        self._bulk_turn = asyncio.Semaphore(_BULK_CALLS_AT_ONCE)

    async def ask(
        self,
        rpc: Rpc[Request, Reply],
        request: Request,
        accept: Callable[[Member, Reply], T],
        *,
        filters: Filters | None = None,
        strict: bool = False,
        bulk: bool = False,
    ) -> Replies[T]:
        """Ask every node. `accept` checks and converts a reply, or raises BadReplyError.

        The calls of batches (`bulk`) take turns, and each has a longer deadline of its own.
        Raises BusyError when the queue is full, and with `strict` IncompleteAnswerError.
        """
        if bulk:
            async with self._bulk_turn:
                replies = await self._fan_out(rpc, request, accept, bulk)
        elif self._room <= 0:
            raise BusyError("the gateway is busy; try again in a moment")
        else:
            self._room -= 1
            try:
                replies = await self._fan_out(rpc, request, accept, bulk)
            finally:
                self._room += 1
        if not replies.values and any(node.reason == BUSY for node in replies.nodes):
            raise BusyError("the nodes are busy; try again in a moment")
        if strict and not replies.complete:
            raise IncompleteAnswerError(describe_missing(replies.nodes), replies.nodes)
        return replies

    async def _fan_out(
        self,
        rpc: Rpc[Request, Reply],
        request: Request,
        accept: Callable[[Member, Reply], T],
        bulk: bool,
    ) -> Replies[T]:
        payload = request.SerializeToString()
        timeout = self.deadline * (_BULK_DEADLINES if bulk else 1)
        outcomes = await asyncio.gather(
            *(member.ask(rpc, payload, accept, timeout, bulk) for member in self.members)
        )
        values = [value for _, value in outcomes if value is not None]
        return Replies(values, [status for status, _ in outcomes])

    def nodes(self) -> NodesAnswer:
        """What the latest probes found, about a second ago at most. Waits for no node."""
        nodes = [member.info for member in self.members]
        return NodesAnswer(complete=all(node.status == "ok" for node in nodes), nodes=nodes)

    async def probe(self) -> None:
        await asyncio.gather(*(m.probe(self.deadline, CAPABILITIES) for m in self.members))

    @asynccontextmanager
    async def watched(self) -> AsyncIterator["Federation"]:
        """Probe the nodes while the block runs, and close the links after it."""
        first = asyncio.create_task(self.probe())
        await asyncio.wait([first], timeout=_FIRST_PROBE_SECONDS)
        tasks = [asyncio.create_task(m.watch(self.deadline, CAPABILITIES)) for m in self.members]
        try:
            yield self
        finally:
            for task in (first, *tasks):
                task.cancel()
            await asyncio.gather(first, *tasks, return_exceptions=True)
            await asyncio.gather(*(member.link.close() for member in self.members))
