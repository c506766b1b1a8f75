"""`massfed node backup`."""

from pathlib import Path

import click

from massfed_cli.options.store import store_argument
from massfed_node.store.backup import back_up
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.argument("target", type=click.Path(path_type=Path))
def backup(store: Path, target: Path) -> None:
    """Copy STORE, with its history and private libraries, to the new file TARGET.

    The store may be served and written to meanwhile. `massfed node recover` goes back to the copy.
    """
    with Store(store) as opened:
        back_up(opened, target)
    click.echo(f"Backed {store} up to {target}")
