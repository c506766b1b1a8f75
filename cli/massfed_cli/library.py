"""`massfed node list` and `library`."""

from pathlib import Path

import click

from massfed.records.libraries import check_library_name
from massfed_cli.changes import finish_change, store_argument
from massfed_cli.tables import write_table
from massfed_node.store.editing import create_library, set_private
from massfed_node.store.listing import (
    find_records,
    get_library,
    library_or_none,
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
                    (*each[:3], _access(each.private), "yes" if each.mirrored else "no")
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


@click.command()
@store_argument
@click.argument("name")
@click.option("--private/--public", default=None, help="A new library is public unless told.")
def library(store: Path, name: str, private: bool | None) -> None:
    """Create the library NAME, or make it private or public. STORE is created if need be.

    A node shows a private library only to callers with its reader token.
    """
    check_library_name(name)
    with Store(store, create=True) as opened:
        is_new = library_or_none(opened, name) is None
        if is_new:
            create_library(opened, name, bool(private))
        elif private is not None:
            set_private(opened, name, private)
        found = get_library(opened, name)
    state = _access(found.private)
    finish_change(
        store, f"Created the {state} library {name}" if is_new else f"{found.name} is {state}"
    )


def _access(private: bool) -> str:
    return "private" if private else "public"
