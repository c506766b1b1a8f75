"""`massfed node deprecate`."""

from collections.abc import Sequence
from pathlib import Path

import click

from massfed.web.typography import count
from massfed_cli.options.store import store_argument
from massfed_cli.output.store_changes import finish_change
from massfed_node.store import editing
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.argument("accessions", nargs=-1, required=True)
@click.option("--reason", required=True, help="Shown to whoever fetches the record.")
def deprecate(store: Path, accessions: Sequence[str], reason: str) -> None:
    """Take records out of every search. Links to them keep working, and show the reason."""
    with Store(store) as opened:
        records = editing.deprecate(opened, accessions, reason)
    outcome = f"Deprecated {count(len(records), 'record')}"
    finish_change(store, outcome, (record.library for record in records))
