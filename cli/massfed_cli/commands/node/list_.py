"""`massfed node list`."""

from pathlib import Path

import click

from massfed_cli.options.store import store_argument
from massfed_cli.output.tables import write_table
from massfed_node.store.listing import (
    access_word,
    find_records,
    get_library,
    list_libraries,
    listed_records,
)
from massfed_node.store.store import Store


@click.command("list")
@store_argument
@click.argument("name", metavar="[LIBRARY]", required=False)
@click.option(
    "--find", metavar="WORDS", help="Only records with all these words, or parts of them."
)
def list_(store: Path, name: str | None, find: str | None) -> None:
    """List the libraries of STORE, or the records of one. In a pipe the table is TSV.

    --find looks in accession, title, names, formula, InChIKey, links and SPLASH.
    """
    with Store(store) as opened, opened.reading():
        if name is None and find is None:
            write_table(
                ("library", "records", "deprecated", "access", "mirrored"),
                (
                    (*each[:3], access_word(each.private), "yes" if each.mirrored else "no")
                    for each in list_libraries(opened)
                ),
            )
            return
        ids = find_records(
            opened, None if name is None else get_library(opened, name).name, find or ""
        )
        write_table(
            ("accession", "library", "title", "formula", "state"),
            (
                (*each[:4], "deprecated" if each.deprecated else "live")
                for each in listed_records(opened, ids)
            ),
        )
