"""`massfed node serve`."""

import logging
from contextlib import closing
from pathlib import Path

import click

from massfed.errors import InputError
from massfed.net.addresses import check_port
from massfed.net.expiry import expiries
from massfed.net.tokens import accepted_tokens, environment_token, read_token
from massfed_cli.commands.node.admin import prepare_admin, with_admin
from massfed_cli.local_network.child import exit_with_parent, send_signs_of_life
from massfed_cli.options.server import (
    FILE,
    address_options,
    log_options,
    server_identity,
    tls_options,
)
from massfed_cli.serving import serve_until_stopped, start_logging, with_expiry_warnings
from massfed_node.admin.settings import ADMIN_PORT
from massfed_node.engine import Engine
from massfed_node.server import NodeSettings, serve_node


@click.command()
@click.argument("store", type=click.Path(path_type=Path))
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
@click.option("--admin-port", type=click.IntRange(0, 65535), default=ADMIN_PORT, show_default=True)
@log_options
@click.option("--child", is_flag=True, hidden=True, help="Run for `massfed up`, and end with it.")
def serve(
    store: Path,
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
    """Serve a store over gRPC. The port opens once searches can be answered."""
    if child:
        exit_with_parent()
    stop_signs_of_life = send_signs_of_life() if child else lambda: None
    start_logging(logging.WARNING if child else logging.INFO, log_format, log_requests)
    # The parent of a child does not show the token that the environment holds for another node.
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
    check_port(host, port)
    if admin:
        prepare_admin(store, admin_port)

    def announce(address: str) -> None:
        stop_signs_of_life()
        click.echo(f"Serving {store} at {address}")

    with closing(Engine(store)) as engine:
        own = expiries("own", settings.identity.certificate if settings.identity else None)
        trusted = expiries("trusted", settings.trusted_clients)
        node = with_expiry_warnings(serve_node(engine, settings), own + trusted)
        if admin:
            with_admin(
                node, announce, store, admin_port, bool(settings.identity or settings.tokens)
            )
        else:
            serve_until_stopped(node, announce)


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
