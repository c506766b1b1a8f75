"""The way to one node."""

from collections.abc import Sequence
from typing import Any, Protocol

import grpc

from massfed_gateway.registry import NodeEntry
from massfed_protos.rpc import BULK_HEADER, MAX_MESSAGE_BYTES, READER_HEADER, Rpc, RpcFailure

_OPTIONS = (
    ("grpc.enable_http_proxy", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # The default back-off grows to two minutes, in which a restarted node would look dead.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
)


class Link(Protocol):
    async def call(self, rpc: Rpc[Any, Any], payload: bytes, timeout: float, bulk: bool) -> bytes:
        """The reply's bytes. Raises RpcFailure."""
        ...

    async def close(self) -> None: ...


class GrpcLink:
    """Carries bytes, so that a request is serialised once for all nodes."""

    def __init__(self, entry: NodeEntry) -> None:
        self._channel = grpc.aio.insecure_channel(entry.address, _OPTIONS)
        self._methods: dict[Rpc[Any, Any], grpc.aio.UnaryUnaryMultiCallable[bytes, bytes]] = {}
        self._headers: Sequence[tuple[str, str]] = (
            [(READER_HEADER, entry.reader_token)] if entry.reader_token else []
        )

    async def call(self, rpc: Rpc[Any, Any], payload: bytes, timeout: float, bulk: bool) -> bytes:
        if rpc not in self._methods:
            self._methods[rpc] = self._channel.unary_unary(rpc.path)
        headers = (*self._headers, (BULK_HEADER, "1")) if bulk else tuple(self._headers)
        try:
            return await self._methods[rpc](payload, timeout=timeout, metadata=headers)
        except grpc.aio.AioRpcError as error:
            raise RpcFailure(error.code(), error.details() or "") from None

    async def close(self) -> None:
        await self._channel.close()
