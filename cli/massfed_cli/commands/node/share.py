"""`massfed node share`."""

from pathlib import Path

import click

from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note
from massfed_node.admin.sharing import LOCAL_ADDRESS, default_name, share_node
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.option(
    "--address",
    default=LOCAL_ADDRESS,
    show_default=True,
    metavar="HOST:PORT",
    help="Where the operator's gateway reaches this node.",
)
@click.option("--name", help="Names the node and its files. By default its first public library.")
@click.option("--private", is_flag=True, help="For your own gateway: with the private libraries.")
def share(store: Path, address: str, name: str | None, private: bool) -> None:
    """Print the lines that a gateway's operator needs in the registry to add a node that listens.

    Joining by invitation is simpler: see `massfed node serve --join`.
    """
    with Store(store) as opened:
        shared = share_node(opened, name or default_name(opened), address, private)
    click.echo(shared.lines, nl=False)
    note("\nOn this machine:" + "".join(f"\n  {command}" for command in shared.commands))
    if shared.files:
        note(f"Give the operator these too, privately: {', '.join(shared.files)}")
