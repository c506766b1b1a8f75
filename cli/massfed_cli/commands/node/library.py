"""`massfed node library`."""

from pathlib import Path

import click

from massfed.records.libraries import check_library_name
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note
from massfed_cli.output.store_changes import finish_change
from massfed_node.joining.folder import GatewayFolder
from massfed_node.store.advice import shell_word
from massfed_node.store.editing import create_library, set_private
from massfed_node.store.listing import access_word, get_library, library_or_none
from massfed_node.store.store import Store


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
    state = access_word(found.private)
    finish_change(
        store, f"Created the {state} library {name}" if is_new else f"{found.name} is {state}"
    )
    if private and not is_new and GatewayFolder(store).files():
        note(
            "A gateway that lists this library now gives incomplete answers, until its operator "
            f"runs: massfed gateway allow registry.toml NODE {shell_word(found.name)} --remove"
        )
