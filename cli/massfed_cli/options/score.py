"""The options that choose a score and its tolerances."""

import click

from massfed_cli.options.values import NUMBER, option_group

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
