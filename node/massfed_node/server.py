"""The node's gRPC server."""

import asyncio
import hmac
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from massfed.addresses import check_port, join_address
from massfed_node.dispatch import HANDLERS
from massfed_node.engine import Engine
from massfed_node.handlers.call import Call
from massfed_node.lanes import MAX_WAITING, Lanes
from massfed_protos.rpc import BULK_HEADER, MAX_MESSAGE_BYTES, READER_HEADER, Rpc, RpcFailure

MAX_CALL_SECONDS = 60.0
GRACE_SECONDS = 5.0

_OPTIONS = (
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.http2.min_ping_interval_without_data_ms", 1000),
    ("grpc.keepalive_permit_without_calls", 1),
)


@dataclass(frozen=True, kw_only=True)
class NodeSettings:
    host: str = "127.0.0.1"
    port: int = 0
    reader_token: str | None = None
    """Whoever presents it sees the private libraries. Without one, nobody does."""
    max_waiting: int = MAX_WAITING


class _Service:
    def __init__(self, engine: Engine, lanes: Lanes, settings: NodeSettings) -> None:
        self._engine = engine
        self._lanes = lanes
        self._settings = settings

    async def answer(
        self, rpc: Rpc[Any, Any], payload: bytes, context: grpc.aio.ServicerContext[bytes, bytes]
    ) -> bytes:
        headers = {key: value for key, value in context.invocation_metadata() or ()}  # noqa: C416
        token = self._settings.reader_token
        reader = token is not None and hmac.compare_digest(
            str(headers.get(READER_HEADER, "")).encode(), token.encode()
        )
        remaining = context.time_remaining()
        seconds = MAX_CALL_SECONDS if remaining is None else min(remaining, MAX_CALL_SECONDS)
        call = Call(self._engine, reader, time.monotonic() + seconds)
        try:
            async with asyncio.timeout(seconds):
                return await self._lanes.run(rpc, call, payload, BULK_HEADER in headers)
        except TimeoutError:
            await context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "stopped at the deadline")
        except RpcFailure as failure:
            await context.abort(failure.code, failure.details)


@asynccontextmanager
async def serve_node(engine: Engine, settings: NodeSettings) -> AsyncIterator[str]:
    """Serve a store while the block runs, and yield the address. Raises if the port is taken."""
    with closing(Lanes(settings.max_waiting)) as lanes:
        service = _Service(engine, lanes, settings)
        server = grpc.aio.server(options=_OPTIONS)
        services = sorted({rpc.service for rpc in HANDLERS})
        for name in services:
            methods: dict[str, Any] = {
                rpc.name: grpc.unary_unary_rpc_method_handler(partial(service.answer, rpc))
                for rpc in HANDLERS
                if rpc.service == name
            }
            server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, methods)])
        vitals = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(vitals, server)
        for name in services:
            await vitals.set(name, health_pb2.HealthCheckResponse.SERVING)
        reflection.enable_server_reflection(
            [*services, health.SERVICE_NAME, reflection.SERVICE_NAME], server
        )
        check_port(settings.host, settings.port)
        port = server.add_insecure_port(join_address(settings.host, settings.port))
        await server.start()
        try:
            yield join_address(settings.host, port)
        finally:
            await vitals.enter_graceful_shutdown()
            await server.stop(GRACE_SECONDS)
