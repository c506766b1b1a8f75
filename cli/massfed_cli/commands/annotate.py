"""`massfed annotate`: a run's or feature table's features, with names."""

import sys
from functools import partial
from pathlib import Path
from typing import Any, cast, get_args

import click

from massfed.annotation.exports import export
from massfed.annotation.mztab import ion_modes
from massfed.annotation.review import Review
from massfed.annotation.supplement import Fetch
from massfed.api.identify import IdentifySettings
from massfed.api.review import ExportFormat
from massfed.errors import InputError
from massfed.formats.fields import TimeUnit
from massfed_cli.annotating import AnnotationInput, record_spectra
from massfed_cli.identifier import Identifier
from massfed_cli.options.connection import Sources, connect, connection_options, strict_option
from massfed_cli.options.filters import filter_options, unknown_filter_values
from massfed_cli.options.identification import identify_options, with_standard_files
from massfed_cli.options.reading import reading_options
from massfed_cli.options.values import INTEGER, parse_options
from massfed_cli.output.compound_list import write_compounds
from massfed_cli.output.console import note, warn
from massfed_cli.output.result_files import refuse_overwriting_inputs, require_folder, whole_file

_FORMATS = get_args(ExportFormat)
_OTHER_SUFFIXES = {"": "tsv", "txt": "tsv", "tab": "tsv", "htm": "html"}
_CANDIDATES = 5


@click.command()
@click.argument("spectra", required=False, type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--table",
    metavar="FEATURES",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The feature table of MZmine, MS-DIAL or xcms that SPECTRA was exported with.",
)
@connection_options
@identify_options
@click.option("--file-prior", is_flag=True, expose_value=False, help="Always in force here.")
@reading_options
@filter_options
@click.option("--both-ion-modes", is_flag=True, help="Ignore the spectra's polarity.")
@click.option("--limit", type=INTEGER, help=f"Candidates for a spectrum. Default: {_CANDIDATES}.")
@strict_option
@click.option(
    "--format", type=click.Choice(_FORMATS, False), help="Default: as the name after -o ends."
)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write a table (.csv, .tsv, .txt), .xlsx, .mztab or .html. Repeatable.",
)
def annotate(
    spectra: Path | None,
    table: Path | None,
    sources: Sources,
    skip_invalid: bool,
    time_unit: TimeUnit | None,
    both_ion_modes: bool,
    format: ExportFormat | None,
    outputs: tuple[Path, ...],
    **options: Any,
) -> None:
    """Name the features of a run, or give a feature table back with names.

    SPECTRA is a run, or the MGF or MSP that goes with --table, or an MS-DIAL table that holds its
    own spectra. The table comes back unchanged, with massfed_ columns at its end. Without one,
    repeated scans of one ion on one peak are one row.
    """
    limit = _CANDIDATES if options["limit"] is None else options["limit"]
    settings = parse_options(IdentifySettings, options | {"limit": limit})
    sources = with_standard_files(sources, settings.standards)
    outputs = outputs or ((Path("-"),) if format else ())
    targets = {path: format or _format_of(path) for path in outputs}
    for path in targets:
        refuse_overwriting_inputs(path, spectra=spectra, table=table)
        sources.refuse_overwriting(path)
        require_folder(path)
    ion_mode = settings.filters.ion_mode
    given = AnnotationInput(spectra, table, ion_mode, both_ion_modes, skip_invalid, time_unit)
    with given.open() as source, connect(sources) as connected:
        search = partial(Identifier(settings), connected.searcher)
        with given.annotated(source, search, connected.network()) as (review, counts):
            for remark in unknown_filter_values(connected.searcher, settings.filters):
                warn(remark)
            for path, kind in targets.items():
                _write(path, kind, review, partial(record_spectra, connected.searcher))
            # Last, so that a reader who closes the pipe early costs no file.
            write_compounds(sys.stderr if Path("-") in targets else sys.stdout, review.features)
            sys.stdout.flush()
    if not targets:
        note("-o NAME.csv writes every feature; .xlsx, .mztab and .html work too.")
    counts.require_complete()


def _format_of(path: Path) -> ExportFormat:
    suffix = path.suffix[1:].lower()
    if (format := _OTHER_SUFFIXES.get(suffix, suffix)) not in _FORMATS:
        endings = ", ".join(f".{each}" for each in _FORMATS)
        raise InputError(f"cannot write .{suffix}; end the name in {endings}", field="--output")
    return cast(ExportFormat, format)


def _write(path: Path, format: ExportFormat, review: Review, fetch: Fetch) -> None:
    """Write one output file, or for mzTab-M one for each polarity that the features have."""
    modes = ion_modes(review)
    if format == "mztab" and modes[1:] and str(path) != "-":
        parts = {mode: path.with_stem(f"{path.stem}.{mode}") for mode in modes}
        names = " and ".join(map(str, parts.values()))
        warn(f"An mzTab-M file holds one polarity, so the results are in {names}, not in {path}.")
        for mode, part in parts.items():
            with whole_file(part) as out:
                export(out, format, review, fetch, mode)
        return
    with whole_file(path) as out:
        export(out, format, review, fetch)
    has_tabs = review.table is not None and review.table.text.delimiter == "\t"
    if review.table and path.suffix.lower() == (".csv" if has_tabs else ".tsv"):
        warn(f"{path} has the {'tabs' if has_tabs else 'separators'} of {review.table.name}.")
    if str(path) != "-":
        note(f"Wrote {path}")
