"""`massfed study`: search and compare the samples of an assay, or draft its table."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from massfed.annotation.feature_table import holds_spectra
from massfed.api.spectrum_search import SearchSettings
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.reports.mztab.tables import write_mztab
from massfed.reports.results import Network
from massfed.study.analysis import Study, analyse, identify_settings
from massfed.study.assay import read_assay
from massfed.study.assignments import check_replaceable, write_assignments
from massfed.study.draft import draft_row, left_to_do, write_draft
from massfed.study.groups import read_groups
from massfed.study.report import write_report
from massfed.study.settings import AlignmentSettings
from massfed.study.table_study import assignment_file, table_study
from massfed.text import shorten
from massfed_cli.annotating import AnnotationInput
from massfed_cli.identifier import Identifier
from massfed_cli.options.connection import Sources, connect, connection_options, strict_option
from massfed_cli.options.filters import filter_options, unknown_filter_values
from massfed_cli.options.score import score_options
from massfed_cli.options.values import NUMBER, parse_options
from massfed_cli.output.console import note, open_output, output_option, progress_bar, warn

_MZTAB, _REPORT = "study.mztab", "report.html"
_MAX_SAMPLE_NOTES = 5
_FILE = click.Path(dir_okay=False, path_type=Path)
_ONLY_FOR_RUNS = ("mz_tolerance", "rt_tolerance", "score", "tolerance", "unit")


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@output_option
def init(files: tuple[Path, ...], output: Path | None) -> None:
    """Draft an assay table from mzML or mzXML FILES, and list what is left to fill in."""
    to_file = output is not None and str(output) != "-"
    table = output if output and to_file else Path("a_study.txt")
    if to_file and table.is_file() and table.stat().st_size:
        raise InputError("exists already, and a draft never replaces a table", source=str(table))
    assignments = f"m_{table.stem.removeprefix('a_')}_maf.tsv"
    with progress_bar() as bar:
        tracked = bar.track(files, description="Reading")
        rows = [draft_row(path, table.parent, assignments) for path in tracked]
    with open_output(output) as out:
        write_draft(out, rows)
    note("Before you submit the study:")
    for task in left_to_do(rows):
        note(f"  {task}")
    note("To colour and average samples by group, add a column such as Factor Value[Treatment].")


class _WithInit(click.Command):
    """A command that hands over to `init` when that is its first argument.

    A click group would not do, since it cannot take a file in the position of its subcommand.
    """

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: Any,
    ) -> click.Context:
        if args[:1] == ["init"]:
            return init.make_context(f"{info_name} init", args[1:], parent, **extra)
        return super().make_context(info_name, args, parent, **extra)


@click.command(cls=_WithInit)
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--table", metavar="FEATURES", type=_FILE, help="The feature table of FILE's spectra."
)
@click.option(
    "--groups", type=_FILE, help="A table of the feature table's samples and their groups."
)
@click.option(
    "--group-by", metavar="COLUMN", help="The column of --groups to compare by. Default: group."
)
@connection_options
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the mzTab-M file, the assignment file and report.html.",
)
@click.option(
    "--mz-tolerance",
    type=NUMBER,
    help="For one ion across scans and samples. Default: 0.01 Da; try 0.3 at unit resolution.",
)
@click.option("--rt-tolerance", type=NUMBER, help="For one ion across samples. Default: 20 s.")
@click.option("--skip-missing", is_flag=True, help="Leave out samples that have no data file.")
@score_options
@filter_options
@strict_option
def study(
    file: Path,
    table: Path | None,
    groups: Path | None,
    group_by: str | None,
    sources: Sources,
    output: Path,
    skip_missing: bool,
    filters: dict[str, Any],
    strict: bool,
    **options: Any,
) -> None:
    """Name the features of a study, and compare its samples.

    FILE is the MGF or MSP that goes with --table, or an MS-DIAL table that holds its own spectra.
    That is the best way in, as those programs pick peaks better.

    FILE may also be a MetaboLights LC-MS assay table, which `massfed study init FILES...` drafts.
    Its high-resolution MS2 spectra are identified, with probabilities. Others are searched, as all
    are if you give --score, --tolerance or a unit of ppm.
    """
    if group_by and not groups:
        raise click.UsageError("--group-by names a column of --groups.")
    is_table = table is not None or holds_spectra(file)
    if groups and not is_table:
        raise click.UsageError("--groups goes with --table. An assay has Factor Value columns.")
    if is_table and (unused := [name for name in _ONLY_FOR_RUNS if options[name] is not None]):
        flag = unused[0].replace("_", "-")
        raise click.UsageError(f"--{flag} is for an assay's runs, not for a feature table.")
    tolerances = {name: options.pop(name) for name in AlignmentSettings.__struct_fields__}
    search = parse_options(SearchSettings, {**options, "filters": filters, "strict": strict})
    if is_table:
        given = AnnotationInput(file, table, search.filters.ion_mode)
        result = _of_table(given, groups, group_by, sources, output, search)
    else:
        alignment = parse_options(AlignmentSettings, tolerances)
        scored = any(options[name] is not None for name in ("score", "tolerance", "unit"))
        may_identify = not scored and search.precursor_unit == "da"
        assay = read_assay(file, skip_missing, search.filters.ion_mode)
        with (
            _searcher(sources, output, assay.assignment_file, search) as (searcher, network),
            progress_bar() as bar,
        ):
            task = bar.add_task("Reading", total=1)
            result = analyse(
                assay,
                searcher,
                network,
                alignment,
                search,
                may_identify=may_identify,
                progress=lambda step, done: bar.update(task, description=step, completed=done),
            )
            bar.stop()
            _write(result, output, searcher)
    _summarise(result)
    result.counts.require_complete()


def _of_table(
    given: AnnotationInput,
    groups_file: Path | None,
    group_by: str | None,
    sources: Sources,
    output: Path,
    search: SearchSettings,
) -> Study:
    """Annotate a feature table and compare its samples, and write the results."""
    assert given.table and given.table_file
    if search.precursor_unit != "da":
        raise click.UsageError("A feature table's spectra are identified, with a window in Da.")
    if not (samples := [each.name for each in given.table.samples]):
        cause = "has no column of abundances; `massfed annotate` needs none"
        raise InputError(cause, source=given.table.name)
    groups = read_groups(groups_file, samples, group_by) if groups_file else None
    with (
        given.open() as source,
        _searcher(sources, output, assignment_file(given.table_file), search) as (
            searcher,
            network,
        ),
    ):
        identify = partial(Identifier(identify_settings(search)), searcher)
        with given.annotated(source, identify, network) as (review, counts):
            result = table_study(review, counts, groups)
        _write(result, output, searcher)
    return result


@contextmanager
def _searcher(
    sources: Sources, output: Path, assignments: str, search: SearchSettings
) -> Iterator[tuple[Searcher, Network]]:
    """Check that the results may be written, then connect and create the output folder."""
    check_replaceable(output / assignments)
    for name in (_MZTAB, assignments, _REPORT):
        sources.refuse_overwriting(output / name)
    with connect(sources) as connected:
        network = connected.network()
        for remark in unknown_filter_values(connected.searcher, search.filters):
            warn(remark)
        output.mkdir(parents=True, exist_ok=True)
        yield connected.searcher, network


def _write(result: Study, folder: Path, searcher: Searcher) -> None:
    mztab, assignments = folder / _MZTAB, folder / result.assay.assignment_file
    report = folder / _REPORT
    with open_output(mztab) as out:
        write_mztab(out, result.metadata, result.features)
    with open_output(assignments) as out:
        write_assignments(out, result)
    with open_output(report) as out:
        write_report(out, result, [mztab.name, assignments.name], searcher.record)
    click.echo(f"{mztab}\n{assignments}\n{report}")


def _summarise(result: Study) -> None:
    notes = [f"{shorten(run.sample.label)}: {text}" for run in result.runs for text in run.notes]
    if (more := len(notes) - _MAX_SAMPLE_NOTES) > 0:
        notes[_MAX_SAMPLE_NOTES:] = [f"The report has {more:,} more notes on samples."]
    for message in notes + result.notes:
        note(message)
    for warning in result.warnings:
        warn(shorten(warning, 2000))
    annotated = sum(bool(feature.annotation.compounds) for feature in result.features)
    note(
        f"Samples: {len(result.runs):,}. Features: {len(result.features):,}, of which "
        f"{annotated:,} annotated. Abundance is the {result.metadata.abundance_unit}."
    )
