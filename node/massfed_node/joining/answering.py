"""Answering a gateway's calls on a connection that the node has opened."""

import asyncio
import math
from collections.abc import Callable

import msgspec
from grpc import StatusCode

from massfed_node.dispatch import HANDLERS
from massfed_node.service import Service
from massfed_node.worker_pools import BUSY
from massfed_protos.joining.channel import Channel
from massfed_protos.joining.messages import (
    MAX_CALLS,
    CallMessage,
    FailureMessage,
    Kind,
    LinkError,
    Standing,
)
from massfed_protos.joining.tunnel import MALFORMED, decode
from massfed_protos.rpc import (
    BULK_HEADER,
    HOLDINGS_HEADER,
    MAX_MESSAGE_BYTES,
    REQUEST_ID_HEADER,
    RpcFailure,
)

_RPCS = {rpc.path: rpc for rpc in HANDLERS}
_MAX_REQUEST_BYTES = 64 * 2**20
"""The most that the requests of all calls under way may add up to."""


class Answerer:
    """The node's side of one connection. It offers the node's RPCs, and nothing else."""

    def __init__(
        self, channel: Channel, service: Service, on_standing: Callable[[Standing], None]
    ) -> None:
        self._channel = channel
        self._service = service
        self._on_standing = on_standing
        self._calls: dict[int, tuple[asyncio.Task[None], int]] = {}
        self._request_bytes = 0

    @property
    def is_idle(self) -> bool:
        return not self._calls and self._channel.is_flushed

    async def run(self) -> str:
        """Answer until the connection ends, and return why it did."""
        try:
            return await self._channel.run(self._deliver)
        finally:
            for task, _ in self._calls.values():
                task.cancel()

    def _deliver(self, kind: int, id_: int, body: bytes) -> None:
        if kind == Kind.CALL:
            self._start(id_, decode(body, CallMessage))
        elif kind == Kind.CANCEL:
            if task := self._forget(id_):
                task.cancel()
            self._channel.withdraw(id_)
        elif kind == Kind.STANDING:
            self._on_standing(decode(body, Standing))

    def _start(self, id_: int, call: CallMessage) -> None:
        if id_ in self._calls or not math.isfinite(call.timeout):
            raise LinkError(MALFORMED)
        size = len(call.payload)
        if len(self._calls) >= MAX_CALLS or self._request_bytes + size > _MAX_REQUEST_BYTES:
            self._fail(id_, RpcFailure(StatusCode.RESOURCE_EXHAUSTED, BUSY))
        else:
            self._calls[id_] = asyncio.create_task(self._answer(id_, call)), size
            self._request_bytes += size

    def _forget(self, id_: int) -> asyncio.Task[None] | None:
        task, size = self._calls.pop(id_, (None, 0))
        self._request_bytes -= size
        return task

    async def _answer(self, id_: int, call: CallMessage) -> None:
        headers = {HOLDINGS_HEADER: call.holdings, REQUEST_ID_HEADER: call.request_id}
        if call.bulk:
            headers[BULK_HEADER] = "1"
        try:
            if (rpc := _RPCS.get(call.path)) is None:
                raise RpcFailure(StatusCode.UNIMPLEMENTED, "there is no such method")
            reply = await self._service.run(rpc, call.payload, headers, call.timeout)
            if len(reply) > MAX_MESSAGE_BYTES:
                raise RpcFailure(StatusCode.RESOURCE_EXHAUSTED, "the reply is too large")
            if self._channel.is_busy:
                raise RpcFailure(StatusCode.RESOURCE_EXHAUSTED, BUSY)
            self._channel.send(Kind.REPLY, id_, reply)
        except RpcFailure as failure:
            self._fail(id_, failure)
        self._forget(id_)

    def _fail(self, id_: int, failure: RpcFailure) -> None:
        message = FailureMessage(failure.code.name, failure.details[:1000])
        self._channel.send(Kind.FAILURE, id_, msgspec.msgpack.encode(message))
