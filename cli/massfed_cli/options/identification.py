"""The options of an identification, which `identify`, `annotate` and `evaluate` share."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import click

from massfed.api.identify import Ionization, Resolution
from massfed_cli.options.connection import Sources
from massfed_cli.options.values import NUMBER, option_group

kind_options = option_group(
    click.option(
        "--resolution",
        type=click.Choice(get_args(Resolution), case_sensitive=False),
        help="low: an ion trap or quadrupole. Default: auto, by the file, decimals and matches.",
    ),
    click.option(
        "--ionization",
        type=click.Choice(get_args(Ionization), case_sensitive=False),
        help="ei: GC-MS. soft: ESI and the like. Default: auto, by the file and matches.",
    ),
)

identify_options = option_group(
    click.option(
        "--precursor-tolerance",
        type=NUMBER,
        help="In Da. Default: 0.02, or 0.5 for nominal masses.",
    ),
    kind_options,
    click.option(
        "--standards",
        multiple=True,
        metavar="LIBRARY",
        help="This library, by its name or its file, was measured on the very same method. A match "
        "in precursor, fragments and retention time is then level 1. Repeatable.",
    ),
    click.option(
        "--rt-tolerance", type=NUMBER, metavar="SECONDS", help="How far a standard may elute."
    ),
)


def with_standard_files(sources: Sources, standards: Sequence[str]) -> Sources:
    """The sources, plus each value of --standards that names a file."""
    files = [path for path in map(Path, standards) if path.is_file()]
    return replace(sources, library_files=[*sources.library_files, *files])
