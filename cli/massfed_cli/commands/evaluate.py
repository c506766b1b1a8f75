"""`massfed evaluate`: how well searches, and the identification model, find the right compound."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO, TypeVar

import click
from msgspec.structs import replace
from rich.table import Column, Table

from massfed.api.filters import Filters
from massfed.api.identify import IdentifySettings
from massfed.api.spectrum_search import SearchSettings
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.evaluation.labelled import Row
from massfed.evaluation.protocol import collect_trials
from massfed.evaluation.report import Report, identification_report, search_report
from massfed.evaluation.retrieval import common, evaluate_search
from massfed.evaluation.samples import fetch_spectra, labelled_records
from massfed.text import shorten
from massfed_cli.labelled_files import evaluate_files, noise_of_files
from massfed_cli.options.connection import Sources, connect, connection_options
from massfed_cli.options.filters import filter_options
from massfed_cli.options.identification import kind_options
from massfed_cli.options.score import score_options
from massfed_cli.options.values import NUMBER, parse_options
from massfed_cli.output.console import open_output, output_option, progress_bar, text_console, warn
from massfed_cli.output.result_files import output_format, refuse_overwriting_inputs

T = TypeVar("T")

_FORMATS = ("table", "json")


@click.command()
@click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(path_type=Path))
@connection_options
@click.option(
    "--query-library", multiple=True, metavar="NAME", help="Query with this library. Repeatable."
)
@click.option(
    "--query-instrument-type", multiple=True, metavar="TYPE", help="Query with this. Repeatable."
)
@filter_options
@click.option(
    "--spectra",
    multiple=True,
    metavar="measured|merged",
    help="The targets; repeat to compare both. Default: measured.",
)
@click.option("--common-compounds", is_flag=True, help="Keep only compounds that both sets hold.")
@score_options
@click.option("--identify", is_flag=True, help="Evaluate identification instead of a search.")
@kind_options
@click.option(
    "--precursor-noise",
    multiple=True,
    metavar="[FILE=]PPM",
    help="Add this error to precursors that are calculated, in every FILE or in one. Repeatable.",
)
@click.option("--degrade", is_flag=True, help="Make each FILE's spectra like an ion trap's.")
@click.option(
    "--shift",
    "shifts",
    multiple=True,
    type=NUMBER,
    metavar="DA",
    help="Count the calls that remain with all precursors moved by this. Repeatable.",
)
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw a chart to this SVG file."
)
@click.option("--format", type=click.Choice(_FORMATS, False), help="Default: table.")
@output_option
def evaluate(
    files: tuple[Path, ...],
    sources: Sources,
    query_library: tuple[str, ...],
    query_instrument_type: tuple[str, ...],
    filters: dict[str, Any],
    spectra: tuple[str, ...],
    common_compounds: bool,
    identify: bool,
    plot: Path | None,
    format: str | None,
    output: Path | None,
    resolution: str | None,
    ionization: str | None,
    precursor_noise: tuple[str, ...],
    degrade: bool,
    shifts: tuple[float, ...],
    **scoring: Any,
) -> None:
    """Search one set of records against another, and count how often the compound is right.

    The --query options choose the queries, and --library, --instrument-type and --license the
    targets; --ms-type and --ion-mode apply to both. With --identify, each accurate-mass MS2 record
    is identified from the records of other labs, and the probabilities are cross-validated.

    With FILEs whose spectra state an InChIKey or a structure, check how well those are identified.
    """
    if files and (query_library or query_instrument_type):
        raise click.UsageError("The queries are either FILEs or records, not both.")
    if not files and (resolution or ionization or precursor_noise or degrade or shifts):
        raise click.UsageError(
            "--resolution, --ionization, --precursor-noise, --degrade and --shift need a FILE."
        )
    identify = identify or bool(files)
    if identify and (spectra or common_compounds or any(v is not None for v in scoring.values())):
        what = "A FILE" if files else "--identify"
        raise click.UsageError(f"{what} takes no --spectra, --common-compounds or score option.")
    if not (identify or query_library or query_instrument_type):
        raise click.UsageError(
            "Choose the queries with --query-library or --query-instrument-type."
        )
    is_mixed = sources.gateways and (sources.stores or sources.library_files)
    if is_mixed and not (query_library or files):
        raise click.UsageError(
            "The queries' spectra are sent to the gateway, and may be your own records. Name the "
            "libraries that may be sent with --query-library."
        )
    _check_outputs(sources, plot, output)
    for file in files:
        refuse_overwriting_inputs(output, spectra=file)
    noise = noise_of_files(files, precursor_noise)
    kind = {"resolution": resolution, "ionization": ionization, "filters": filters}
    format = output_format(format, output, _FORMATS)
    searches = [
        parse_options(SearchSettings, scoring | {"filters": filters, "spectra": collection})
        for collection in dict.fromkeys(spectra or ["measured"])
    ]
    targets = searches[0].filters
    queries = replace(
        targets, libraries=query_library, instrument_types=query_instrument_type, licenses=()
    )
    # The files open first, so that a wrong folder does not cost minutes of work.
    with ExitStack() as stack:
        out = stack.enter_context(open_output(output))
        chart = stack.enter_context(open_output(plot)) if plot else None
        searcher = stack.enter_context(connect(sources)).searcher
        if files:
            settings = parse_options(IdentifySettings, kind)
            report = evaluate_files(searcher, settings, noise, degrade, shifts)
        elif identify:
            report = identification_report(collect_trials(searcher, queries, targets, track))
        else:
            report = _evaluate_searches(searcher, queries, searches, common_compounds)
        if format == "json":
            out.write(json.dumps(report.tables, indent=2) + "\n")
        else:
            _write_tables(out, report.tables)
        if chart:
            chart.write(report.chart.svg())


def track(items: Sequence[T], step: str) -> Iterator[T]:
    """Yield the items behind a progress bar that is labelled `step`."""
    with progress_bar() as bar:
        yield from bar.track(items, description=step)


def _check_outputs(sources: Sources, plot: Path | None, output: Path | None) -> None:
    if plot and plot.suffix.lower() != ".svg":
        raise InputError("the chart is an SVG, so its name must end in .svg", field="--plot")
    paths = [path.resolve() for path in (plot, output) if path]
    paths += {store.resolve() for store in sources.stores}
    if len(set(paths)) < len(paths):
        raise InputError("--store, --plot and --output must be different files")
    sources.refuse_overwriting(output)
    sources.refuse_overwriting(plot, "--plot")


def _evaluate_searches(
    searcher: Searcher, filters: Filters, searches: list[SearchSettings], common_compounds: bool
) -> Report:
    """Search the records that pass `filters` under each of the settings, and report on all."""
    records, results = labelled_records(searcher, filters), {}
    for settings in searches:
        queries, targets = records, labelled_records(searcher, settings.filters, settings.spectra)
        for name, chosen in (("query", queries), (f"{settings.spectra} target", targets)):
            if not chosen:
                raise InputError(f"no record with an InChIKey passes the {name} filters")
        if common_compounds:
            queries, targets = common(queries, targets)
        # A store cannot fetch while it searches, so the queries are all read first.
        spectra = list(fetch_spectra(searcher, track(queries, "Reading queries")))
        result = evaluate_search(searcher, settings, track(spectra, "Searching"), targets)
        if result.queries < len(queries):
            warn(f"Left out {len(queries) - result.queries:,} queries without a precursor or peak.")
        if unknown := [point.threshold for point in result.points if point.true_positives is None]:
            warn(
                f"Some queries have more {settings.spectra} hits above {max(unknown)} than a "
                "search returns, so nothing is counted up to that threshold. Narrow the targets."
            )
        results[str(settings.spectra)] = result
    return search_report(searches[0].score, results)


def _write_tables(out: TextIO, tables: dict[str, list[Row]]) -> None:
    console = text_console(out)
    # Figures are never cut or folded to fit a terminal.
    console.width = 10_000
    for index, rows in enumerate(filter(None, tables.values())):
        columns = [
            Column(name, justify="left" if isinstance(value, str) else "right")
            for name, value in rows[0].items()
        ]
        table = Table(*columns, box=None, pad_edge=False)
        for row in rows:
            table.add_row(*map(_cell, row.values()))
        console.line(min(index, 1))
        console.print(table)


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return shorten(value or "-")
    return f"{value:,}" if isinstance(value, int) else f"{value:.3f}"
