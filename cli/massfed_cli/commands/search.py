"""`massfed search`: the records that resemble each spectrum of a file."""

from typing import Any

import click

from massfed.api.spectrum_search import SearchSettings
from massfed_cli.batch import Batch, batch_options
from massfed_cli.options.score import score_options
from massfed_cli.options.values import INTEGER, NUMBER, parse_options


@click.command()
@score_options
@click.option("--mode", metavar="NAME", help="fragment (the default), neutral_loss or hybrid.")
@click.option(
    "--cutoff", type=NUMBER, help="Cosines drop weaker peaks; base peak = 999. Default: 5."
)
@click.option("--intensity-power", type=NUMBER, help="Overrides a cosine's exponent of intensity.")
@click.option("--mz-power", type=NUMBER, help="Overrides a cosine's exponent of m/z.")
@click.option("--min-score", type=NUMBER, help="Leave out hits below this, from 0 to 1.")
@click.option("--min-matched-peaks", type=INTEGER, help="Leave out hits that match fewer peaks.")
@click.option("--spectra", metavar="measured|merged", help="Which to search. Default: measured.")
@batch_options
def search(batch: Batch, **options: Any) -> None:
    """Find the records that resemble each spectrum of FILE.

    FILE is MGF, MSP, mzML, mzXML, a MassBank record or a peak list, gzipped or not; - reads
    standard input. Each spectrum is searched with its own polarity and precursor.
    """
    settings = parse_options(SearchSettings, options)
    batch.run(
        lambda searcher, spectra: searcher.search_batch(spectra, settings),
        settings.filters,
        needs_precursor=settings.needs_precursor,
        is_default=all(options[name] is None for name in ("score", "tolerance", "unit")),
    )
