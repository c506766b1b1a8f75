"""`massfed export`: every record that meets criteria, as one library file."""

from pathlib import Path
from typing import Any, get_args

import click
from msgspec.structs import asdict

from massfed.api.export import ENDINGS, MAX_COMPOUNDS, ExportQuery, LibraryFormat
from massfed.errors import InputError
from massfed.text import decode_text
from massfed_cli.options.connection import Sources, connect, connection_options
from massfed_cli.options.criteria import criteria_options, record_query
from massfed_cli.options.filters import unknown_filter_values
from massfed_cli.output.console import note, output_option, warn
from massfed_cli.output.result_files import refuse_overwriting_inputs, whole_file

_MAX_LIST_BYTES = 4 * 2**20


@click.command()
@connection_options
@criteria_options
@click.option(
    "--compounds",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Only the compounds in this file: one InChIKey, whole name or CAS number a line.",
)
@click.option("--skip-unknown", is_flag=True, help="Go on without those that no library has.")
@click.option(
    "--format",
    type=click.Choice(get_args(LibraryFormat), case_sensitive=False),
    help="Default: as the name after -o ends, else msp.",
)
@output_option
def export(
    sources: Sources,
    compounds: Path | None,
    skip_unknown: bool,
    format: LibraryFormat | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Download every record that meets the criteria, with licences and library versions.

    If a node is missing or the download breaks off, no file is written.
    """
    sources.refuse_overwriting(output)
    refuse_overwriting_inputs(output, compounds=compounds)
    listed = _read_list(compounds) if compounds else ()
    with record_query(**options) as criteria, connect(sources) as (searcher, _):
        query = ExportQuery(
            **asdict(criteria),
            format=format or _format_of(output),
            compounds=listed,
            skip_unknown=skip_unknown,
        )
        for remark in unknown_filter_values(searcher, query.filters):
            warn(remark)
        with whole_file(output or Path("-")) as out:
            size = sum(map(out.write, searcher.export(query)))
    if not size:
        note("No record matches.")
    elif output and str(output) != "-":
        amount = f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"
        note(f"Wrote {output}, {amount}.")


def _format_of(output: Path | None) -> LibraryFormat:
    name = output.name.lower() if output else ""
    return next(
        (each for each, ending in ENDINGS.items() if name.endswith(f".{ending.lower()}")), "msp"
    )


def _read_list(path: Path) -> tuple[str, ...]:
    with path.open("rb") as file:
        lines = tuple(filter(str.strip, decode_text(file.read(_MAX_LIST_BYTES)).split("\n")))
    if not 0 < len(lines) <= MAX_COMPOUNDS:
        raise InputError(
            f"must list 1 to {MAX_COMPOUNDS:,} compounds, one a line", source=str(path)
        )
    return lines
