"""`massfed gateway serve`."""

from collections.abc import Sequence
from pathlib import Path

import click

from massfed.addresses import split_address
from massfed.user_folders import data_folder
from massfed_cli.serving import address_options, serve_until_stopped, start_logging
from massfed_gateway.federation import DEADLINE_SECONDS
from massfed_gateway.registry import NodeEntry
from massfed_gateway.server import GatewaySettings, serve_gateway


@click.command()
@click.option("--node", "nodes", multiple=True, required=True, metavar="NAME=HOST:PORT")
@address_options(default_port=8080)
@click.option("--deadline", type=click.FloatRange(0.05, 60), default=DEADLINE_SECONDS)
@click.option("--data-dir", type=click.Path(path_type=Path), help="Keep jobs here.")
def serve(
    nodes: Sequence[str], host: str, port: int, deadline: float, data_dir: Path | None
) -> None:
    """Serve the portal and the API over a set of nodes."""
    start_logging()
    entries = []
    for node in nodes:
        name, _, address = node.partition("=")
        split_address(address)
        entries.append(NodeEntry(name=name, address=address))
    data_dir = data_dir or data_folder() / f"gateway-{port}"
    settings = GatewaySettings(host=host, port=port, deadline=deadline, data_dir=data_dir)
    serve_until_stopped(serve_gateway(entries, settings), lambda url: click.echo(f"Portal: {url}"))
