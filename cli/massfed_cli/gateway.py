"""`massfed gateway serve`, `status` and `check`."""

import asyncio
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import msgspec

from massfed.api.nodes import NodeStatus, describe_missing
from massfed.errors import IncompleteAnswerError, InputError, MassfedError
from massfed.gateway_searcher import GatewaySearcher
from massfed.text import shorten
from massfed.tokens import accepted_tokens
from massfed.user_folders import data_folder
from massfed_cli.console import text_console
from massfed_cli.node_options import node_entry, node_options
from massfed_cli.option_values import NUMBER
from massfed_cli.serving import (
    FILE,
    address_options,
    log_options,
    serve_until_stopped,
    server_identity,
    start_logging,
    tls_options,
)
from massfed_cli.status_table import print_status
from massfed_gateway.diagnosis import Step, diagnose_node
from massfed_gateway.federation import DEADLINE_SECONDS
from massfed_gateway.registry import NodeEntry
from massfed_gateway.registry_file import read_registry
from massfed_gateway.settings import GatewaySettings

_CHECK_SECONDS = 5.0


@click.command()
@click.argument("registry", metavar="[CONFIG.toml]", type=FILE, required=False)
@click.option(
    "--node",
    "nodes",
    multiple=True,
    metavar="NAME=HOST:PORT",
    help="A node without TLS or tokens. Replicas follow after commas.",
)
@address_options(default_port=8080)
@click.option(
    "--deadline",
    type=NUMBER,
    default=DEADLINE_SECONDS,
    show_default=True,
    help="Seconds in which to answer, 0.05 to 60.",
)
@click.option("--data-dir", type=click.Path(path_type=Path), help="Keep jobs here.")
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
    help="Believe X-Forwarded-For and X-Forwarded-Proto from this address or network.",
)
@log_options
def serve(
    nodes: Sequence[str],
    data_dir: Path | None,
    certificate: Path | None,
    key: Path | None,
    plaintext: bool,
    log_format: str,
    log_requests: bool,
    **chosen: Any,
) -> None:
    """Serve the portal and the API over the nodes of a registry file, of --node, or both.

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
    if not nodes and not settings.registry:
        raise click.UsageError("give a registry file, or --node NAME=HOST:PORT")
    if settings.no_sign_in and settings.access_tokens:
        raise click.UsageError("--no-sign-in contradicts an access token; give one of the two")
    if not 0.05 <= settings.deadline <= 60:
        raise InputError("choose 0.05 to 60 seconds", field="--deadline")
    if settings.rate_limit and settings.rate_limit < 0.01:
        raise InputError("choose at least 0.01, or 0 for no limit", field="--rate-limit")
    server_identity(settings.host, certificate, key, plaintext)
    entries = [_named_entry(node, plaintext) for node in nodes]
    serve_until_stopped(serve_gateway(entries, settings), lambda url: click.echo(f"Portal: {url}"))


def _named_entry(node: str, plaintext: bool) -> NodeEntry:
    name, equals, address = node.partition("=")
    if not equals:
        raise InputError(f"'{shorten(node)}' is not NAME=HOST:PORT", field="--node")
    try:
        return node_entry(address, name, plaintext=plaintext)
    except InputError as error:
        remote = f"{shorten(name)} is on another machine; use a registry file, or --plaintext"
        raise InputError(remote if error.field else error.cause, field="--node") from None


@click.command()
@click.option(
    "--gateway",
    metavar="URL",
    default="http://127.0.0.1:8080",
    show_default=True,
    help="Its access token, if it needs one, comes from MASSFED_TOKEN.",
)
@click.option("--format", "format_", type=click.Choice(["table", "json"]), default="table")
def status(gateway: str, format_: str) -> None:
    """Show every node's health, latency, counts and release, and the accessions that clash.

    Exits with 3 if a node is down.
    """
    answer = GatewaySearcher(gateway, os.environ.get("MASSFED_TOKEN")).nodes()
    if format_ == "json":
        click.echo(msgspec.json.format(msgspec.json.encode(answer)).decode())
    else:
        print_status(text_console(sys.stdout), answer)
    if not answer.complete:
        nodes = [NodeStatus(shorten(node.name, 64), node.status, 0) for node in answer.nodes]
        raise IncompleteAnswerError(describe_missing(nodes))


@click.command()
@click.argument("target", metavar="HOST:PORT|CONFIG.toml")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@node_options
def check(target: str, names: Sequence[str], **options: Any) -> None:
    """Try a node's name, port, certificate, token and libraries, and say which one fails.

    Given a registry, check the file and then every address of its nodes, or of those named.
    """
    start_logging(logging.ERROR)
    entries = _entries_to_check(target, names, options)
    places = [(entry, address) for entry in entries for address in entry.addresses]

    async def try_all() -> list[list[Step]]:
        nodes = await asyncio.gather(*(diagnose_node(entry, _CHECK_SECONDS) for entry in entries))
        return [steps for walks in nodes for steps in walks]

    failed = 0
    for (entry, address), steps in zip(places, asyncio.run(try_all()), strict=True):
        click.echo(address if entry.name == entry.address else f"{entry.name} at {address}")
        for step in steps:
            click.echo(f"  {'ok' if step.passed else 'FAILED':6}  {step.subject:11}  {step.detail}")
        failed += not steps[-1].passed
    if failed:
        raise MassfedError(f"{failed} of {len(places)} failed the check")


def _entries_to_check(
    target: str, names: Sequence[str], options: dict[str, Any]
) -> list[NodeEntry]:
    if not (target.lower().endswith(".toml") or os.path.isfile(target)):
        if names:
            raise click.UsageError("names go with a registry file")
        return [node_entry(target, **options)]
    if any(options.values()):
        raise click.UsageError("a registry file holds its own TLS and token settings")
    entries = {entry.name: entry for entry in read_registry(Path(target))}
    for name in names:
        if name not in entries:
            raise InputError(f"no node {shorten(name)}, only {', '.join(entries)}", source=target)
    return [entries[name] for name in names or entries]
