"""The gateway's HTTP server."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

from aiohttp import web

from massfed.errors import InputError
from massfed.identification.ranking import warm_up
from massfed.net.addresses import check_port, join_address
from massfed.net.certificates import read_certificates
from massfed.net.expiry import expiries, expiry_warnings, log_daily
from massfed.net.tokens import read_tokens
from massfed_gateway.app import create_app
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.last_seen import LastSeen
from massfed_gateway.federation.registry import Entry, NodeEntry, check_entries
from massfed_gateway.federation.registry_file import read_registry
from massfed_gateway.file_watching import OnRead, follow_files
from massfed_gateway.joining.invited_nodes import InvitedNodes
from massfed_gateway.middleware.access_tokens import AccessTokens
from massfed_gateway.middleware.tracing import protocol_log
from massfed_gateway.settings import GatewaySettings

__all__ = ["GatewaySettings", "serve_gateway"]

GRACE_SECONDS = 10.0
MAX_URL_BYTES = 256 * 2**10
"""The URL of a shared search holds its peaks."""
_TOKEN_OPTION = "--access-token-file"


@asynccontextmanager
async def serve_gateway(nodes: Sequence[Entry], settings: GatewaySettings) -> AsyncIterator[str]:
    """Serve while the block runs, and yield the URL. Raises MassfedError for a bad setting."""
    check_port(settings.host, settings.port)
    tokens, https = _access_tokens(settings), settings.https and _https_context(*settings.https)
    invited = InvitedNodes(settings.data_dir)
    entries = invited.attach(_entries(nodes, settings))
    last_seen = LastSeen(settings.data_dir / "holdings.json")
    federation = Federation([], settings.deadline, settings.max_waiting, last_seen)
    if settings.https:
        own = read_certificates(settings.https[0], "--certificate")
        federation.own_certificates = expiries("own", own)
    await asyncio.to_thread(warm_up)
    async with federation.watched():
        await federation.register(entries)
        runner = web.AppRunner(
            create_app(federation, settings, tokens, invited),
            handler_cancellation=True,
            access_log=None,
            # Bodies are unpacked by `read_body`, within its limits.
            auto_decompress=False,
            logger=protocol_log,
            max_line_size=MAX_URL_BYTES,
            shutdown_timeout=GRACE_SECONDS,
        )
        await runner.setup()
        followed = {}
        if settings.registry:
            followed["the registry"] = partial(
                _reload_registry, federation, invited, nodes, settings
            )
        if settings.access_token_file and tokens:
            followed["the access tokens"] = partial(
                _reload_tokens, tokens, settings.access_token_file
            )
        followers = [asyncio.create_task(follow_files(*each)) for each in followed.items()]
        followers.append(asyncio.create_task(log_daily(partial(_expiring, federation))))
        try:
            await web.TCPSite(
                runner, settings.host, settings.port, backlog=1024, ssl_context=https
            ).start()
            address = join_address(settings.host, runner.addresses[0][1])
            yield f"{'https' if https else 'http'}://{address}"
        finally:
            for follower in followers:
                follower.cancel()
            # First, as a server that is stopping reads nothing more from its connections.
            await invited.close()
            await runner.cleanup()


def _expiring(federation: Federation) -> list[str]:
    """Warnings of the certificates, the gateway's and its nodes', that are about to expire."""
    return expiry_warnings(federation.own_certificates) + [
        f"node {member.name}: {warning}"
        for member in federation.members
        for warning in member.certificate_warnings()
    ]


def _entries(
    nodes: Sequence[Entry], settings: GatewaySettings, on_read: OnRead = lambda _: None
) -> list[Entry]:
    """The nodes and upstreams of the registry file and those given directly, checked.

    Raises InputError if private libraries would show without sign-in, unless that is allowed.
    """
    entries = [*(read_registry(settings.registry, on_read) if settings.registry else ()), *nodes]
    check_entries(entries)
    guarded = settings.access_tokens or settings.access_token_file
    for entry in entries:
        if (
            isinstance(entry, NodeEntry)
            and entry.reader_token
            and not guarded
            and not settings.no_sign_in
        ):
            raise InputError(
                f"node {entry.name} has a reader token, so every user of this gateway would see "
                f"its private libraries; start the gateway with {_TOKEN_OPTION} or "
                "MASSFED_ACCESS_TOKEN to make users sign in, or with --no-sign-in to allow it"
            )
    return entries


async def _reload_registry(
    federation: Federation,
    invited: InvitedNodes,
    nodes: Sequence[Entry],
    settings: GatewaySettings,
    on_read: OnRead,
) -> bool:
    """Read the registry again and apply it, and say whether the nodes have changed."""
    try:
        entries = invited.attach(await asyncio.to_thread(_entries, nodes, settings, on_read))
    except Exception:
        federation.registry_refused = True
        raise
    federation.registry_refused = False
    return await federation.register(entries)


def _access_tokens(settings: GatewaySettings) -> AccessTokens | None:
    if settings.access_token_file:
        return AccessTokens(read_tokens(settings.access_token_file, _TOKEN_OPTION))
    return AccessTokens(settings.access_tokens) if settings.access_tokens else None


async def _reload_tokens(tokens: AccessTokens, path: Path, on_read: OnRead) -> bool:
    on_read(path)
    # Withdrawing the last token must lock everyone out, not count as a bad edit.
    return tokens.replace(read_tokens(path, _TOKEN_OPTION, empty_ok=True))


def _https_context(certificate: Path, key: Path) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key)
    except OSError:
        raise InputError(f"{certificate} and {key} must be PEM files in ASCII") from None
    return context
