"""The options that choose a score and its tolerances."""

import click

from massfed_cli.options.values import INTEGER, NUMBER, option_group

_UNITS = "da|ppm"
score_options = option_group(
    click.option(
        "--score", metavar="NAME", help="massbank (the default), nist, cosine or entropy."
    ),
    click.option(
        "--tolerance", type=NUMBER, help="For peaks. Default: 0.3 Da, 0.02 Da for entropy, 20 ppm."
    ),
    click.option("--unit", metavar=_UNITS, help="Of --tolerance. Default: da."),
    click.option(
        "--precursor-tolerance", type=NUMBER, help="Only records whose precursor is this close."
    ),
    click.option("--precursor-unit", metavar=_UNITS, help="Of --precursor-tolerance. Default: da."),
)
search_options = option_group(
    score_options,
    click.option("--mode", metavar="NAME", help="fragment (the default), neutral_loss or hybrid."),
    click.option(
        "--cutoff", type=NUMBER, help="Cosines drop weaker peaks; base peak = 999. Default: 5."
    ),
    click.option(
        "--intensity-power", type=NUMBER, help="Overrides a cosine's exponent of intensity."
    ),
    click.option("--mz-power", type=NUMBER, help="Overrides a cosine's exponent of m/z."),
    click.option("--min-score", type=NUMBER, help="Leave out hits below this, from 0 to 1."),
    click.option(
        "--min-matched-peaks", type=INTEGER, help="Leave out hits that match fewer peaks."
    ),
    click.option(
        "--spectra", metavar="measured|merged", help="Which to search. Default: measured."
    ),
)
