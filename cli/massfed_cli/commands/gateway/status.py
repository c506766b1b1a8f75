"""`massfed gateway status`."""

import os
import sys

import click
import msgspec

from massfed.api.nodes import NodeStatus, describe_missing
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.errors import IncompleteAnswerError
from massfed.text import shorten
from massfed_cli.output.console import text_console
from massfed_cli.output.status_table import print_status


@click.command()
@click.option(
    "--gateway",
    metavar="URL",
    default="http://127.0.0.1:8080",
    show_default=True,
    help="Its access token, if it needs one, comes from MASSFED_TOKEN.",
)
@click.option(
    "--format",
    "format_",
    type=click.Choice(["table", "json"]),
    default="table",
    show_default=True,
    help="How to print.",
)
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
