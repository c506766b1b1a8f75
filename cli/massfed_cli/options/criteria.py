"""The options that state a record query, which `find` and `statistics` share."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from massfed.api.record_search import RecordQuery
from massfed.chemistry.substructure_query import MAX_SUBSTRUCTURE
from massfed.errors import InputError
from massfed.reports.found_records import FORMATS
from massfed.text import decode_text
from massfed_cli.options.connection import strict_option
from massfed_cli.options.filters import filter_options
from massfed_cli.options.values import NUMBER, option_group, parse_options
from massfed_cli.output.console import output_option

# UTF-32 takes four bytes a character.
_MAX_FILE_BYTES = 4 * MAX_SUBSTRUCTURE + 4


def _values(flag: str, field: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """A repeatable option whose values are m/z numbers or formulas."""
    kind = str if metavar == "FORMULA" else NUMBER
    help += " Repeatable."
    return click.option(flag, field, type=kind, multiple=True, metavar=metavar, help=help)


criteria_options = option_group(
    click.option("--name", help="Part of any name, whatever the case, accents or punctuation."),
    click.option("--formula", help="In any element order, with wildcards as in 'C15H*N5O*'."),
    click.option("--exact-mass", type=NUMBER, help="The monoisotopic mass, within --tolerance."),
    click.option("--inchikey", help="An InChIKey or its start."),
    click.option("--inchi", help="A whole InChI."),
    click.option("--splash", help="A whole SPLASH."),
    click.option("--link", help="An identifier such as 58-08-2, 'CAS 58-08-2' or CID:2519."),
    click.option("--compound-class", help="Part of a compound class."),
    click.option("--accession", help="An old or new accession, or an imported entry's own id."),
    _values("--peak", "peaks", "MZ", "A peak."),
    _values("--peak-difference", "peak_differences", "MZ", "A difference between two peaks."),
    _values("--neutral-loss", "neutral_losses", "MZ", "The precursor less a peak."),
    _values("--ion-formula", "ion_formulas", "FORMULA", "A fragment, as C6H8N3O."),
    _values("--loss-formula", "loss_formulas", "FORMULA", "A neutral that is lost, as H2O."),
    click.option("--match", metavar="all|any", help="Of a repeated option's values. Default: all."),
    click.option("--tolerance", type=NUMBER, help="For masses. Default: 0.3 Da, or 20 ppm."),
    click.option("--unit", metavar="da|ppm", help="Of --tolerance. Default: da."),
    click.option(
        "--formula-tolerance-ppm", type=NUMBER, help="For ion and loss formulas. Default: 50."
    ),
    click.option(
        "--min-intensity", type=NUMBER, help="Ignore weaker peaks; base peak = 999. Default: 100."
    ),
    click.option("--substructure", help="A SMILES, SMARTS or InChI."),
    click.option(
        "--substructure-file",
        type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
        help="A molfile, or a file with one SMILES or SMARTS; - reads standard input.",
    ),
    click.option(
        "--pi-electrons",
        metavar="same|at_least|ignore",
        help="Match the skeleton whatever its bond orders, then compare π electrons.",
    ),
    click.option(
        "--spectra", metavar="measured|merged", help="Which to search. Default: measured."
    ),
    filter_options,
    strict_option,
)


@contextmanager
def record_query(substructure_file: Path | None, **options: Any) -> Iterator[RecordQuery]:
    """Yield the query that the options state.

    An InputError, also one from a search inside the block, names the option at fault.
    """
    if substructure_file:
        if options["substructure"] is not None:
            raise click.UsageError("Give --substructure or --substructure-file, not both.")
        options["substructure"] = _read(substructure_file)
    try:
        yield parse_options(RecordQuery, options)
    except InputError as error:
        # A gateway's message has the line and field in its text.
        error.cause = re.sub(r"^(line \d+), substructure:", r"\1:", error.cause)
        if substructure_file and error.field in ("substructure", "--substructure"):
            error.source, error.field = str(substructure_file), None
        elif error.field in ("substructure", "pi_electrons", "cursor"):
            error.field = "--" + error.field.replace("_", "-")
        raise


def _read(path: Path) -> str:
    if str(path) == "-":
        return decode_text(sys.stdin.buffer.read(_MAX_FILE_BYTES))
    with path.open("rb") as file:
        return decode_text(file.read(_MAX_FILE_BYTES))


listing_options = option_group(
    click.option(
        "--format",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="Default: as the name after -o ends, else table.",
    ),
    output_option,
)
