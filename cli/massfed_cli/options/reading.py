"""The options of a command that reads one file of spectra, and what it says of the reading."""

import click

from massfed.client.file_search import SpectrumSource
from massfed_cli.options.entries import time_unit_option
from massfed_cli.options.values import option_group
from massfed_cli.output.console import warn

reading_options = option_group(
    click.option(
        "--skip-invalid", is_flag=True, help="Pass over damaged spectra, and list their lines."
    ),
    time_unit_option,
)


def warn_of_reading(file: SpectrumSource) -> None:
    """Print what the reader guessed or did not understand, and every entry that it skipped."""
    for text in file.notes:
        warn(f"{file.name}: {text}")
    for error in file.skipped:
        warn(f"skipped {error}")
    if len(file.skipped) > 1:
        warn(f"skipped {len(file.skipped):,} damaged spectra in all.")
