"""`massfed study`: search and compare the samples of an assay, or draft its table."""

from pathlib import Path
from typing import Any

import click

from massfed.api.spectrum_search import SearchSettings
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.reports.mztab.tables import write_mztab
from massfed.study.analysis import Study, analyse
from massfed.study.assay import read_assay
from massfed.study.assignments import check_replaceable, write_assignments
from massfed.study.draft import draft_row, left_to_do, write_draft
from massfed.study.report import write_report
from massfed.study.settings import AlignmentSettings
from massfed.text import shorten
from massfed_cli.options.connection import Sources, connect, connection_options, strict_option
from massfed_cli.options.filters import filter_options, unknown_filter_values
from massfed_cli.options.score import score_options
from massfed_cli.options.values import NUMBER, parse_options
from massfed_cli.output.console import note, open_output, output_option, progress_bar, warn

_MZTAB, _REPORT = "study.mztab", "report.html"
_MAX_SAMPLE_NOTES = 5


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@output_option
def init(files: tuple[Path, ...], output: Path | None) -> None:
    """Draft an assay table from mzML or mzXML FILES, and list what is left to fill in."""
    to_file = output is not None and str(output) != "-"
    table = output if output and to_file else Path("a_study.txt")
    if to_file and table.is_file() and table.stat().st_size:
        raise InputError("exists already, and a draft never replaces a table", source=str(table))
    assignment_file = f"m_{table.stem.removeprefix('a_')}_maf.tsv"
    with progress_bar() as bar:
        tracked = bar.track(files, description="Reading")
        rows = [draft_row(path, table.parent, assignment_file) for path in tracked]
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
@click.argument("assay_file", type=click.Path(path_type=Path))
@connection_options
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the mzTab-M file, the assignment file and report.html.",
)
@click.option("--mz-tolerance", type=NUMBER, help="For one ion across scans. Default: 0.01 Da.")
@click.option("--rt-tolerance", type=NUMBER, help="For one ion across samples. Default: 20 s.")
@click.option("--skip-missing", is_flag=True, help="Leave out samples that have no data file.")
@score_options
@filter_options
@strict_option
def study(
    assay_file: Path,
    sources: Sources,
    output: Path,
    skip_missing: bool,
    filters: dict[str, Any],
    strict: bool,
    **options: Any,
) -> None:
    """Search and compare the samples of a MetaboLights LC-MS assay table.

    High-resolution MS2 spectra are identified, with probabilities. Others are searched, as all
    are if you give --score, --tolerance or a unit of ppm.

    `massfed study init FILES...` drafts the table.
    """
    tolerances = {name: options.pop(name) for name in AlignmentSettings.__struct_fields__}
    alignment = parse_options(AlignmentSettings, tolerances)
    search = parse_options(SearchSettings, {**options, "filters": filters, "strict": strict})
    scored = any(options[name] is not None for name in ("score", "tolerance", "unit"))
    may_identify = not scored and search.precursor_unit == "da"
    assay = read_assay(assay_file, skip_missing, search.filters.ion_mode)
    check_replaceable(output / assay.assignment_file)
    for name in (_MZTAB, assay.assignment_file, _REPORT):
        sources.refuse_overwriting(output / name)
    with connect(sources) as connected:
        searcher, network = connected.searcher, connected.network()
        for remark in unknown_filter_values(searcher, search.filters):
            warn(remark)
        output.mkdir(parents=True, exist_ok=True)
        with progress_bar() as bar:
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
        _write(result, output, searcher)
    _summarise(result)
    result.counts.require_complete()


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
