"""`massfed gateway serve`."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from massfed.errors import InputError
from massfed.net.tokens import accepted_tokens
from massfed.system.user_folders import data_folder
from massfed.text import shorten
from massfed_cli.options.node import node_entry
from massfed_cli.options.server import (
    FILE,
    address_options,
    log_options,
    server_identity,
    tls_options,
)
from massfed_cli.options.upstreams import upstream_entries, upstream_option
from massfed_cli.options.values import NUMBER
from massfed_cli.serving import serve_until_stopped, start_logging
from massfed_gateway.federation.federation import DEADLINE_SECONDS
from massfed_gateway.federation.registry import Entry, NodeEntry
from massfed_gateway.settings import GatewaySettings


@click.command()
@click.argument("registry", metavar="[CONFIG.toml]", type=FILE, required=False)
@click.option(
    "--node",
    "nodes",
    multiple=True,
    metavar="NAME=HOST:PORT",
    help="A node without TLS or tokens. Replicas follow after commas. Repeatable.",
)
@upstream_option
@address_options(default_port=8080)
@click.option(
    "--deadline",
    type=NUMBER,
    default=DEADLINE_SECONDS,
    show_default=True,
    help="Seconds in which to answer, 0.05 to 60.",
)
@click.option(
    "--data-dir",
    type=click.Path(path_type=Path),
    help="Keep jobs here; one gateway a folder. Default: gateway-PORT in the user's data folder.",
)
@click.option("--site-name", metavar="TEXT", help="What the portal calls itself. Default: massfed.")
@click.option(
    "--pages",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder with your own help.md, about.md or contribute.md.",
)
@tls_options
@click.option(
    "--access-token-file",
    type=FILE,
    help="Users must show one of these tokens, one a line. Or set MASSFED_ACCESS_TOKEN.",
)
@click.option("--no-sign-in", is_flag=True, help="Show private libraries to every user.")
@click.option(
    "--rate-limit",
    type=NUMBER,
    help="Requests a second from one client; 0 for no limit. By default 1,000, and none for "
    "direct loopback clients.",
)
@click.option(
    "--trusted-proxy",
    "trusted_proxies",
    multiple=True,
    metavar="IP[/BITS]",
    help="Believe X-Forwarded-For and X-Forwarded-Proto from this address or network. Repeatable.",
)
@log_options
def serve(
    nodes: Sequence[str],
    upstreams: Sequence[str],
    data_dir: Path | None,
    certificate: Path | None,
    key: Path | None,
    plaintext: bool,
    log_format: str,
    log_requests: bool,
    **chosen: Any,
) -> None:
    """Serve the portal and the API over the nodes of a registry file, --node and --upstream.

    The registry is read again whenever it changes.
    """
    from massfed_gateway.server import serve_gateway

    start_logging(logging.INFO, log_format, log_requests)
    token_file = chosen["access_token_file"]
    settings = GatewaySettings(
        data_dir=data_dir or data_folder() / f"gateway-{chosen['port']}",
        access_tokens=accepted_tokens(token_file, "--access-token-file", "MASSFED_ACCESS_TOKEN"),
        https=(certificate, key) if certificate and key else None,
        **chosen,
    )
    if not (nodes or upstreams or settings.registry):
        raise click.UsageError("give a registry file, --node NAME=HOST:PORT, or --upstream URL")
    if settings.no_sign_in and settings.access_tokens:
        raise click.UsageError("--no-sign-in contradicts an access token; give one of the two")
    if not 0.05 <= settings.deadline <= 60:
        raise InputError("choose 0.05 to 60 seconds", field="--deadline")
    if settings.rate_limit and settings.rate_limit < 0.01:
        raise InputError("choose at least 0.01, or 0 for no limit", field="--rate-limit")
    server_identity(settings.host, certificate, key, plaintext)
    entries: list[Entry] = [_named_entry(node, plaintext) for node in nodes]
    entries += upstream_entries(upstreams, "--upstream")
    serve_until_stopped(serve_gateway(entries, settings), lambda url: click.echo(f"Portal: {url}"))


def _named_entry(node: str, plaintext: bool) -> NodeEntry:
    """Parse one `--node NAME=HOST:PORT`."""
    name, equals, address = node.partition("=")
    if not equals:
        raise InputError(f"'{shorten(node)}' is not NAME=HOST:PORT", field="--node")
    try:
        return node_entry(address, name, plaintext=plaintext)
    except InputError as error:
        remote = f"{shorten(name)} is on another machine; use a registry file, or --plaintext"
        raise InputError(remote if error.field else error.cause, field="--node") from None
