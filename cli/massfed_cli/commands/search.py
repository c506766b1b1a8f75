"""`massfed search`: the records that resemble each spectrum of a file."""

from typing import Any

import click

from massfed.api.spectrum_search import SearchSettings
from massfed_cli.batch import Batch, batch_options
from massfed_cli.options.score import search_options
from massfed_cli.options.values import parse_options


@click.command()
@search_options
@batch_options
def search(batch: Batch, **options: Any) -> None:
    """Find the records that resemble each spectrum of FILE.

    FILE is a run (mzML, mzXML), a library (MGF, MSP, JSON and others) or a peak list, gzipped or
    not; - reads standard input. Each spectrum is searched with its own polarity and precursor.
    """
    settings = parse_options(SearchSettings, options)
    batch.run(
        lambda searcher, spectra: searcher.search_batch(spectra, settings),
        settings.filters,
        needs_precursor=settings.needs_precursor,
        is_default=all(options[name] is None for name in ("score", "tolerance", "unit")),
    )
