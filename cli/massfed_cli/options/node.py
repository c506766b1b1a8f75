"""The options of a command that calls a node: the registry's keys, as flags."""

from collections.abc import Callable
from typing import Any

import click

from massfed.errors import InputError
from massfed_cli.options.values import option_group
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.registry_file import ANY, NodeTable, entry_of

# Tokens come from files only: the environment may hold those of the user's own node.
node_options: Callable[[Any], Any] = option_group(
    click.option(
        "--trust",
        multiple=True,
        metavar="FILE",
        help="Use TLS, and trust this certificate or authority; `public` trusts the usual ones.",
    ),
    click.option("--server-name", help="The name in the node's certificate, if not its host."),
    click.option("--client-certificate", metavar="FILE", help="Show this one, for mutual TLS."),
    click.option("--client-key", metavar="FILE", help="The key of --client-certificate."),
    click.option("--token-file", metavar="FILE", help="The token that the node asks of callers."),
    click.option("--reader-token-file", metavar="FILE", help="The token for private libraries."),
    click.option("--plaintext", is_flag=True, help="Allow no TLS to another machine."),
)


def node_entry(address: str, name: str | None = None, **options: Any) -> NodeEntry:
    """The node at `HOST:PORT`, with any replicas after commas. `options` are `node_options`."""
    first, *replicas = (each.strip() for each in address.split(","))
    options["trust"] = list(options.get("trust", ()))
    try:
        table = NodeTable(address=first, replicas=replicas, libraries=[ANY], **options)
        return entry_of(first if name is None else name, table)
    except InputError as error:
        error.field = error.field and "--" + error.field.replace("_", "-")
        raise
