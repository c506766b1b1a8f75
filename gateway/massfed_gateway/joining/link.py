"""The link to a node that dials in."""

import asyncio
import itertools
from typing import Any

import msgspec
from grpc import StatusCode

from massfed.system.logs import REQUEST_ID
from massfed_gateway.federation.faults import BUSY, AbsenceFailure, Fault
from massfed_protos.holdings import NO_DIGEST
from massfed_protos.joining.channel import Channel
from massfed_protos.joining.messages import MAX_CALLS, CallMessage, FailureMessage, Kind
from massfed_protos.joining.tunnel import decode
from massfed_protos.rpc import MAX_MESSAGE_BYTES, Rpc, RpcFailure

AWAY = Fault("unavailable", "it has joined, but is not connected")
_INVITED = Fault("skipped", "invited, and has not joined yet")

_Outcome = bytes | RpcFailure


class JoinedLink:
    """Carries calls over whichever connection the node of one invitation has open.

    It outlives changes to the node's entry, so allowing a library interrupts nothing.
    """

    def __init__(self, has_joined: bool) -> None:
        self.has_joined = has_joined
        self.channel: Channel | None = None
        self._waiting: dict[int, asyncio.Future[_Outcome]] = {}
        self._numbers = itertools.count()

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    async def call(
        self,
        rpc: Rpc[Any, Any],
        payload: bytes,
        timeout: float,
        bulk: bool,
        holdings: str = NO_DIGEST,
    ) -> bytes:
        if (channel := self.channel) is None:
            raise AbsenceFailure(AWAY if self.has_joined else _INVITED)
        if len(payload) > MAX_MESSAGE_BYTES:
            raise RpcFailure(StatusCode.INVALID_ARGUMENT, "the request is too large")
        if len(self._waiting) >= MAX_CALLS or channel.is_busy:
            raise RpcFailure(StatusCode.RESOURCE_EXHAUSTED, BUSY)
        # 0 is for messages that belong to no call.
        id_, loop = next(self._numbers) % (2**32 - 1) + 1, asyncio.get_running_loop()
        message = CallMessage(rpc.path, timeout, bulk, holdings, REQUEST_ID.get(), payload)
        channel.send(Kind.CALL, id_, msgspec.msgpack.encode(message))
        future: asyncio.Future[_Outcome] = loop.create_future()
        self._waiting[id_] = future
        timer = loop.call_later(timeout, _expire, future)
        try:
            outcome = await future
        finally:
            timer.cancel()
            if self._waiting.pop(id_, None):
                channel.withdraw(id_)
                channel.send(Kind.CANCEL, id_)
        if isinstance(outcome, RpcFailure):
            raise outcome
        return outcome

    async def close(self) -> None:
        """Nothing to do: the connection ends when the invitation leaves the registry."""

    async def carry(self, channel: Channel) -> str:
        """Make calls over this connection until it ends, and return why it did."""
        self.channel, self.has_joined = channel, True
        try:
            return await channel.run(self._deliver)
        finally:
            self.channel = None
            for id_ in list(self._waiting):
                self._resolve(id_, AbsenceFailure(AWAY))

    def _deliver(self, kind: int, id_: int, body: bytes) -> None:
        if kind == Kind.REPLY:
            self._resolve(id_, body)
        elif kind == Kind.FAILURE:
            failure: FailureMessage = decode(body, FailureMessage)
            code = StatusCode.__members__.get(failure.code, StatusCode.UNKNOWN)
            self._resolve(id_, RpcFailure(code, failure.details[:1000]))

    def _resolve(self, id_: int, outcome: _Outcome) -> None:
        if (future := self._waiting.pop(id_, None)) and not future.done():
            future.set_result(outcome)


def _expire(future: asyncio.Future[_Outcome]) -> None:
    if not future.done():
        future.set_result(RpcFailure(StatusCode.DEADLINE_EXCEEDED, "no answer in time"))
