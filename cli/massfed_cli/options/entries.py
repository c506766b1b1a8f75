"""The options of a command that turns another program's library into records."""

from collections.abc import Callable
from typing import Any

import click

from massfed_cli.options.values import option_group

gap_options: Callable[[Any], Any] = option_group(
    click.option(
        "--license", default="", help="For library entries that state none, such as 'CC BY'."
    ),
    click.option("--authors", default="", help="For library entries that state none."),
    click.option(
        "--instrument-type",
        default="",
        help="For library entries that state none, such as LC-ESI-QTOF.",
    ),
    click.option(
        "--ion-mode",
        type=click.Choice(["positive", "negative"], case_sensitive=False),
        help="For library entries that state none.",
    ),
)
"""The options that fill gaps in a library's entries: one for each field of `GapFillers`."""

time_unit_option = click.option(
    "--time-unit",
    type=click.Choice(["seconds", "minutes"], case_sensitive=False),
    help="The unit of retention times that state none.",
)
