"""The gateway's HTTP server."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from massfed.addresses import check_port, join_address
from massfed_gateway.app import create_app
from massfed_gateway.federation import DEADLINE_SECONDS, MAX_WAITING, Federation
from massfed_gateway.link import GrpcLink
from massfed_gateway.member import Member
from massfed_gateway.registry import NodeEntry

GRACE_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True)
class GatewaySettings:
    host: str = "127.0.0.1"
    port: int = 0
    deadline: float = DEADLINE_SECONDS
    max_waiting: int = MAX_WAITING
    data_dir: Path
    """Where jobs are kept."""


@asynccontextmanager
async def serve_gateway(
    nodes: Sequence[NodeEntry], settings: GatewaySettings
) -> AsyncIterator[str]:
    """Serve while the block runs, and yield the URL. Raises MassfedError if the port is taken."""
    check_port(settings.host, settings.port)
    members = [Member(entry.name, GrpcLink(entry)) for entry in nodes]
    async with Federation(members, settings.deadline, settings.max_waiting).watched() as federation:
        runner = web.AppRunner(
            create_app(federation),
            handler_cancellation=True,
            access_log=None,
            shutdown_timeout=GRACE_SECONDS,
        )
        await runner.setup()
        try:
            await web.TCPSite(runner, settings.host, settings.port, backlog=1024).start()
            yield f"http://{join_address(settings.host, runner.addresses[0][1])}"
        finally:
            await runner.cleanup()
