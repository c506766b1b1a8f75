"""The arguments of the commands that keep a store."""

from pathlib import Path

import click

store_argument = click.argument("store", type=click.Path(path_type=Path))
version_option = click.option(
    "--version", type=click.IntRange(min=1), help="As `history` numbers them."
)
