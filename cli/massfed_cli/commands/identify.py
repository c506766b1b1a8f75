"""`massfed identify`: the compounds that each spectrum of a file may come from."""

from typing import Any

import click

from massfed.api.identify import IdentifySettings
from massfed.identification.file_prior import with_file_prior
from massfed_cli.batch import Adjust, Batch, batch_options
from massfed_cli.identifier import Identifier
from massfed_cli.options.identification import identify_options, with_standard_files
from massfed_cli.options.values import parse_options


@click.command()
@identify_options
@click.option(
    "--file-prior",
    is_flag=True,
    help="Adjust the probabilities to how much of this file the libraries hold, and add q-values. "
    "Use it for real samples.",
)
@batch_options
def identify(batch: Batch, file_prior: bool, **options: Any) -> None:
    """Rank compounds for each spectrum of FILE, with probabilities.

    FILE is any file that `massfed search` takes. Probabilities are given for high-resolution MS2
    spectra with a precursor; for others the answer says why there are none.
    """
    settings = parse_options(IdentifySettings, options)
    batch.sources = with_standard_files(batch.sources, settings.standards)
    adjust: Adjust = with_file_prior if file_prior else iter
    batch.run(Identifier(settings), settings.filters, needs_precursor=False, adjust=adjust)
