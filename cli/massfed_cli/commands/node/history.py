"""`massfed node history`."""

import sys
from pathlib import Path

import click

from massfed_cli.options.store import store_argument, version_option
from massfed_cli.output.tables import write_table
from massfed_node.store.history import get_version, removed_records, version_text, versions
from massfed_node.store.listing import access_word, get_record
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.argument("accession", required=False)
@version_option
def history(store: Path, accession: str | None, version: int | None) -> None:
    """List a record's earlier versions or, without ACCESSION, the removed records.

    With --version, print that version's text.
    """
    if version and not accession:
        raise click.UsageError("--version needs an accession")
    with Store(store) as opened, opened.reading():
        if accession and version:
            sys.stdout.buffer.write(version_text(opened, get_version(opened, accession, version)))
            return
        found = versions(opened, accession) if accession else removed_records(opened)
        if accession and not found:
            get_record(opened, accession)
    write_table(
        ("version" if accession else "accession", "library", "access", "until", "then"),
        (
            (
                len(found) - index if accession else each.accession,
                each.library,
                access_word(each.private),
                each.ended,
                each.action,
            )
            for index, each in enumerate(found)
        ),
    )
