"""`massfed node serve`."""

import logging
import os
from contextlib import closing
from pathlib import Path

import click

from massfed.addresses import check_port
from massfed_cli.serving import (
    address_options,
    exit_with_parent,
    serve_until_stopped,
    start_logging,
)
from massfed_node.engine import Engine
from massfed_node.server import NodeSettings, serve_node


@click.command()
@click.argument("store", type=click.Path(path_type=Path))
@address_options(default_port=50051)
@click.option("--child", is_flag=True, hidden=True, help="Run for `massfed up`, and end with it.")
def serve(store: Path, host: str, port: int, child: bool) -> None:
    """Serve a store over gRPC. The port opens once searches can be answered."""
    if child:
        exit_with_parent()
    start_logging(logging.WARNING if child else logging.INFO)
    check_port(host, port)
    settings = NodeSettings(
        host=host, port=port, reader_token=os.environ.get("MASSFED_READER_TOKEN")
    )
    with closing(Engine(store)) as engine:
        serve_until_stopped(
            serve_node(engine, settings),
            lambda address: click.echo(f"Serving {store} at {address}"),
        )
