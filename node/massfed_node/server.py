"""Starting a node: its gRPC server, and its connections to the gateways that it has joined."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from massfed.net.addresses import check_port, join_address
from massfed_node.dispatch import HANDLERS
from massfed_node.engine import Engine
from massfed_node.joining.dialer import Dialer
from massfed_node.joining.folder import GatewayFolder
from massfed_node.metrics import Metrics
from massfed_node.service import Service
from massfed_node.worker_pools import MAX_WAITING, WorkerPools
from massfed_protos.rpc import MAX_MESSAGE_BYTES

if TYPE_CHECKING:
    from massfed.net.certificates import Identity

GRACE_SECONDS = 5.0

_OPTIONS = (
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # Gateways ping every second, and the connections of those that vanish must not pile up.
    ("grpc.http2.min_ping_interval_without_data_ms", 200),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 60_000),
)


@dataclass(frozen=True, kw_only=True)
class NodeSettings:
    """Where a node listens, and who may call it."""

    host: str = "127.0.0.1"
    port: int = 0
    tokens: tuple[str, ...] = field(default=(), repr=False)
    """Callers must show one of these, if there are any."""
    reader_token: str | None = field(default=None, repr=False)
    """Whoever presents it sees the private libraries. Without one, nobody does."""
    identity: "Identity | None" = None
    """Without one, traffic is plain text."""
    trusted_clients: bytes | None = field(default=None, repr=False)
    """PEM certificates. Callers must show one of them, or one that they signed."""
    metrics_address: str | None = None
    max_waiting: int = MAX_WAITING


class RunningNode(NamedTuple):
    """The ways by which a node that has started can be reached."""

    address: str | None
    """Its gRPC port, if it listens."""
    dialer: Dialer | None


@asynccontextmanager
async def run_node(
    engine: Engine, settings: NodeSettings, *, listen: bool, dial: bool
) -> AsyncIterator[RunningNode]:
    """Serve a store while the block runs: on a port, to the gateways that it has joined, or both.

    Raises MassfedError if the port is taken.
    """
    async with AsyncExitStack() as stack:
        pools, metrics = WorkerPools(settings.max_waiting), Metrics(engine)
        stack.callback(pools.close)
        if settings.metrics_address:
            stack.enter_context(metrics.served(settings.metrics_address))
        address = dialer = None
        if listen:
            service = Service(engine, pools, metrics, settings.tokens, settings.reader_token)
            address = await stack.enter_async_context(_serve_grpc(service, settings))
        if dial:
            # A gateway is known by its key, and no token makes it a reader.
            public = Service(engine, pools, metrics, tokens=(), reader_token=None)
            dialer = Dialer(GatewayFolder(engine.store_path), public)
            await stack.enter_async_context(dialer.running(GRACE_SECONDS))
        yield RunningNode(address, dialer)


@asynccontextmanager
async def serve_node(engine: Engine, settings: NodeSettings) -> AsyncIterator[str]:
    """Serve a store on a port alone while the block runs, and yield the address."""
    async with run_node(engine, settings, listen=True, dial=False) as node:
        assert node.address
        yield node.address


@asynccontextmanager
async def _serve_grpc(service: Service, settings: NodeSettings) -> AsyncIterator[str]:
    server = grpc.aio.server(options=_OPTIONS)
    services = sorted({rpc.service for rpc in HANDLERS})
    for name in services:
        methods: dict[str, Any] = {
            rpc.name: grpc.unary_unary_rpc_method_handler(partial(service.answer, rpc))
            for rpc in HANDLERS
            if rpc.service == name
        }
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, methods)])
    health_service = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(health_service, server)
    for name in services:
        await health_service.set(name, health_pb2.HealthCheckResponse.SERVING)
    reflection.enable_server_reflection(
        [*services, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
    port = _listen(server, settings)
    await server.start()
    try:
        yield join_address(settings.host, port)
    finally:
        await health_service.enter_graceful_shutdown()
        await server.stop(GRACE_SECONDS)


def _listen(server: grpc.aio.Server, settings: NodeSettings) -> int:
    """Bind the server's port, with TLS if the node has an identity, and return its number."""
    check_port(settings.host, settings.port)
    address = join_address(settings.host, settings.port)
    if settings.identity is None:
        return server.add_insecure_port(address)
    credentials = grpc.ssl_server_credentials(
        [(settings.identity.key, settings.identity.certificate)],
        settings.trusted_clients,
        require_client_auth=settings.trusted_clients is not None,
    )
    return server.add_secure_port(address, credentials)
