"""`massfed node serve`."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

import click
from click.core import ParameterSource

from massfed.errors import InputError, MassfedError
from massfed.net.addresses import check_port
from massfed.net.expiry import expiries
from massfed.net.tokens import accepted_tokens, environment_token, read_token
from massfed_cli.commands.node.admin import pages_beside_node, prepare_admin
from massfed_cli.local_network.child import exit_with_parent, send_heartbeats
from massfed_cli.options.server import (
    FILE,
    address_options,
    log_options,
    server_identity,
    tls_options,
)
from massfed_cli.options.store import store_argument
from massfed_cli.serving import serve_until_stopped, start_logging, with_expiry_warnings
from massfed_node.admin.settings import ADMIN_PORT, AdminSettings
from massfed_node.engine import Engine
from massfed_node.joining.folder import GatewayFolder
from massfed_node.server import NodeSettings, RunningNode, run_node
from massfed_node.store.store import Store

_PORT_OPTIONS = ("host", "port", "certificate", "plaintext", "token_file", "reader_token_file")


@click.command()
@store_argument
@click.option(
    "--join",
    "invitations",
    multiple=True,
    metavar="INVITATION",
    help="Join the gateway that made this invitation. Later starts need no --join. Repeatable.",
)
@address_options(default_port=50051)
@tls_options
@click.option(
    "--trust-clients",
    type=FILE,
    help="Mutual TLS: callers must show one of these certificates, or one that they signed.",
)
@click.option(
    "--token-file",
    type=FILE,
    help="Callers must show one of these tokens, one a line. Or set MASSFED_NODE_TOKEN.",
)
@click.option(
    "--reader-token-file",
    type=FILE,
    help="Callers with this token see private libraries. Or set MASSFED_READER_TOKEN.",
)
@click.option("--metrics", metavar="HOST:PORT", help="Serve Prometheus metrics here, over HTTP.")
@click.option("--admin", is_flag=True, help="Also serve the administration pages, on loopback.")
@click.option(
    "--admin-port",
    type=click.IntRange(0, 65535),
    default=ADMIN_PORT,
    show_default=True,
    help="The port of --admin.",
)
@log_options
@click.option("--child", is_flag=True, hidden=True, help="Run for `massfed up`, and end with it.")
def serve(
    store: Path,
    invitations: Sequence[str],
    host: str,
    port: int,
    certificate: Path | None,
    key: Path | None,
    plaintext: bool,
    trust_clients: Path | None,
    token_file: Path | None,
    reader_token_file: Path | None,
    metrics: str | None,
    admin: bool,
    admin_port: int,
    log_format: str,
    log_requests: bool,
    child: bool,
) -> None:
    """Serve a store to the gateways that it has joined, or on a gRPC port.

    A store that has joined a gateway opens no port, unless you give --port or another option for
    one. The port opens once searches can be answered.
    """
    if child:
        exit_with_parent()
    stop_heartbeats = send_heartbeats() if child else lambda: None
    start_logging(logging.WARNING if child else logging.INFO, log_format, log_requests)
    # A child ignores MASSFED_NODE_TOKEN: that is another node's, and `massfed up` sends none.
    tokens = accepted_tokens(token_file, "--token-file", "MASSFED_NODE_TOKEN")
    settings = NodeSettings(
        host=host,
        port=port,
        tokens=() if child and not token_file else tokens,
        reader_token=_reader_token(reader_token_file),
        identity=server_identity(host, certificate, key, plaintext),
        trusted_clients=_trusted_clients(trust_clients, certificate),
        metrics_address=metrics,
    )
    if settings.reader_token in settings.tokens:
        raise InputError("the reader token must differ from those that every caller shows")
    folder = GatewayFolder(store)
    has_joined = not child and bool(invitations or folder.files())
    listen = not has_joined or _asks_for_port()
    if listen:
        check_port(host, port)
    if admin:
        prepare_admin(store, admin_port)
    if invitations:
        _accept(folder, invitations)
        with folder.claimed() as is_free:
            if not is_free:
                click.echo(f"Took up the invitation; the node that is serving {store} now joins")
                return
    if not (listen or admin):
        # With nothing else to serve, a damaged credential is a reason not to start.
        folder.credentials()

    @asynccontextmanager
    async def served(engine: Engine) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            node = await stack.enter_async_context(
                run_node(engine, settings, listen=listen, dial=not child)
            )
            stop_heartbeats()
            _announce(store, node, must_dial=not (listen or admin))
            if admin:
                is_guarded = bool(settings.identity or settings.tokens)
                pages = AdminSettings(
                    port=admin_port, node_address=node.address, node_is_guarded=is_guarded
                )
                await stack.enter_async_context(pages_beside_node(store, pages))
            yield

    with closing(Engine(store)) as engine:
        engine.compacts_deltas = True
        own = expiries("own", settings.identity.certificate if settings.identity else None)
        trusted = expiries("trusted", settings.trusted_clients)
        serve_until_stopped(with_expiry_warnings(served(engine), own + trusted), lambda _: None)


def _asks_for_port() -> bool:
    """Whether the user gave an option that only a listening node has a use for."""
    source = click.get_current_context().get_parameter_source
    return any(source(name) is not ParameterSource.DEFAULT for name in _PORT_OPTIONS)


def _accept(folder: GatewayFolder, invitations: Sequence[str]) -> None:
    from massfed_node.joining.greeting import accept_invitation

    # A mistyped store must not get a credential.
    Store(folder.store_path).close()
    for invitation in invitations:
        asyncio.run(accept_invitation(folder, invitation))


def _announce(store: Path, node: RunningNode, must_dial: bool) -> None:
    """Print where the store is served. With `must_dial`, raise MassfedError if it is nowhere."""
    statuses = node.dialer.statuses if node.dialer else []
    if must_dial and not statuses:
        raise MassfedError(f"another process is already serving {store} to its gateways")
    if must_dial and all(status.state == "refused" for _, status in statuses):
        raise MassfedError("; ".join(f"cannot join {url}: {s.reason}" for url, s in statuses))
    if node.address:
        click.echo(f"Serving {store} at {node.address}")
    for url, status in statuses:
        if status.state == "connected":
            click.echo(f"Serving {store} through {url}")
        elif status.state != "refused":
            click.echo(f"Serving {store}, and still trying to reach {url}")


def _reader_token(file: Path | None) -> str | None:
    if file is not None:
        return read_token(file, "--reader-token-file")
    return environment_token("MASSFED_READER_TOKEN", "MASSFED_READER_TOKEN")


def _trusted_clients(file: Path | None, certificate: Path | None) -> bytes | None:
    if file is None:
        return None
    if certificate is None:
        raise InputError("needs --certificate and --key", field="--trust-clients")
    from massfed.net.certificates import read_certificates

    return read_certificates(file, "--trust-clients")
