"""`massfed identify`: the compounds that each spectrum of a file may come from."""

from typing import Any

import click

from massfed.api.identify import IdentifySettings
from massfed_cli.batch import Batch, batch_options
from massfed_cli.options.values import NUMBER, parse_options


@click.command()
@click.option(
    "--precursor-tolerance", type=NUMBER, help="In Da. Default: 0.02, or 0.5 for nominal masses."
)
@batch_options
def identify(batch: Batch, **options: Any) -> None:
    """Rank compounds for each spectrum of FILE, with probabilities.

    FILE is any file that `massfed search` takes. Probabilities are given for high-resolution MS2
    spectra with a precursor; for others the answer says why there are none.
    """
    settings = parse_options(IdentifySettings, options)
    batch.run(
        lambda searcher, spectra: searcher.identify_batch(spectra, settings),
        settings.filters,
        needs_precursor=False,
    )
