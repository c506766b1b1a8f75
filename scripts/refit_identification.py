"""Fit the identification model on a store, and rewrite its coefficients in this checkout."""

from pathlib import Path

import click

from massfed.api.filters import Filters
from massfed.evaluation.fitting import fit
from massfed.evaluation.protocol import collect_trials
from massfed.identification import model
from massfed_cli.commands.evaluate import track
from massfed_cli.options.connection import Sources, connect


@click.command(help=__doc__)
@click.argument("store", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def refit(store: Path) -> None:
    with connect(Sources(stores=[store])) as (searcher, _):
        trials = collect_trials(searcher, Filters(), Filters(), track)
    text = model.format_model(fit(trials))
    Path(model.__file__).with_name(model.COEFFICIENTS).write_bytes(text.encode())
    click.echo(text, nl=False)


if __name__ == "__main__":
    refit()
