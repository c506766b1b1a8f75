"""The arguments of the commands that change a registry."""

from collections.abc import Sequence
from pathlib import Path

import click

registry_argument = click.argument("registry", type=click.Path(dir_okay=False, path_type=Path))
contributor_option = click.option(
    "--contributor",
    "contributors",
    multiple=True,
    metavar="NAME",
    help="A contributor field of its accessions that is not a library's name, such as the EPA of "
    "MSBNK-EPA-X1. Repeatable.",
)


def split_names(given: Sequence[str]) -> list[str]:
    """The names, each once. Several may stand in one argument, with commas between them."""
    return list(dict.fromkeys(name.strip() for each in given for name in each.split(",")))
