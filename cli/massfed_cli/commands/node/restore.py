"""`massfed node restore`."""

from pathlib import Path

import click

from massfed.errors import MassfedError
from massfed.records.reader import parse_record
from massfed.web.typography import count
from massfed_cli.options.store import store_argument, version_option
from massfed_cli.output.console import note
from massfed_cli.output.store_changes import finish_change
from massfed_node.store.history import WouldPublishError, restore_library, restore_record
from massfed_node.store.listing import access_word, get_record
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.argument("accession", required=False)
@version_option
@click.option("--library", help="Bring back this removed library with its records.")
@click.option("--publish", is_flag=True, help="Allow what was private into a public library.")
def restore(
    store: Path, accession: str | None, version: int | None, library: str | None, publish: bool
) -> None:
    """Undo a record's last change or removal, or go back to the version that you name.

    The text that this replaces goes to the history in turn.
    """
    if bool(accession) == bool(library) or (library and version):
        raise click.UsageError("give either an accession or --library")
    is_deprecated = None
    with Store(store) as opened:
        try:
            if accession:
                destination, what = restore_record(opened, accession, version, publish), accession
                is_deprecated = parse_record(get_record(opened, accession).data).deprecated
            else:
                destination, size = restore_library(opened, library or "", publish)
                what = count(size, "record")
        except WouldPublishError as error:
            raise MassfedError(f"{error}; give --publish to restore it all the same") from None
    access = access_word(destination.private)
    finish_change(
        store, f"Restored {what} in the {access} library {destination.name}", [destination]
    )
    if is_deprecated:
        note("That version is deprecated. --version chooses another that `history` lists.")
