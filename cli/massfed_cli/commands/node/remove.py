"""`massfed node remove`."""

from collections.abc import Sequence
from pathlib import Path

import click

from massfed.errors import MassfedError
from massfed.web.typography import count
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note
from massfed_cli.output.store_changes import finish_change
from massfed_node.store import editing
from massfed_node.store.listing import get_library, get_record
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.argument("accessions", nargs=-1)
@click.option("--library", help="Remove this library and all its records.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
def remove(store: Path, accessions: Sequence[str], library: str | None, yes: bool) -> None:
    """Remove records or a library. They stay in the history, and `restore` brings them back."""
    if bool(accessions) == (library is not None):
        raise click.UsageError("give either accessions or --library")
    with Store(store) as opened:
        if library is None:
            libraries = [
                get_record(opened, each, even_damaged=True).library
                for each in dict.fromkeys(accessions)
            ]
            _confirm(what := count(len(libraries), "record"), yes)
            editing.remove_records(opened, accessions)
        else:
            libraries, found = [], get_library(opened, library)
            size = count(found.records + found.deprecated, "record")
            _confirm(what := f"the library {found.name} with {size}", yes)
            editing.remove_library(opened, library)
    finish_change(store, f"Removed {what}", libraries)


def _confirm(what: str, yes: bool) -> None:
    """Ask before removing, unless `yes`. Raises MassfedError if the user does not agree."""
    try:
        if yes or click.confirm(f"Remove {what}?", err=True):
            return
    except click.Abort:
        note("")
    raise MassfedError("nothing was removed; answer y, or give --yes")
