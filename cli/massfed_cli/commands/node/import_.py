"""`massfed node import`."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from massfed.errors import InputError
from massfed.formats.fields import TimeUnit
from massfed.libraries.entries import GapFillers
from massfed.libraries.remarks import Remarks
from massfed.reports.spreadsheet import row
from massfed.web.typography import count
from massfed_cli.options.entries import gap_options, time_unit_option
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note, open_output, warn
from massfed_cli.record_sources import (
    first_few,
    note_entries,
    open_sources,
    summarise_remarks,
    tracked,
)
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import ImportReport, hidden_notice, import_files
from massfed_node.store.library_files import EntryOptions
from massfed_node.store.store import Store


@click.command("import")
@store_argument
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--library",
    help="Put everything here. By default a library file's entries go where they went before, else "
    "into a library of its name. A record goes into that of its subfolder, else of "
    "the contributor in its accession.",
)
@gap_options
@time_unit_option
@click.option(
    "--private",
    is_flag=True,
    help="Make the libraries of these records private, with all that they already hold.",
)
@click.option(
    "--public",
    is_flag=True,
    help="Make a new library public even if its entries have no licence that allows sharing.",
)
@click.option("--skip-invalid", is_flag=True, help="Take the sound records and list the rest.")
@click.option(
    "--replace",
    is_flag=True,
    help="Let a library file take the place of a quite different one that had its name, and undo "
    "your own changes to its entries.",
)
@click.option(
    "--report",
    "report_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="List what is missing, contradictory or guessed in each library entry, as TSV.",
)
def import_(
    store: Path,
    paths: Sequence[Path],
    library: str | None,
    time_unit: TimeUnit | None,
    private: bool,
    public: bool,
    skip_invalid: bool,
    replace: bool,
    report_path: Path | None,
    **fillers: Any,
) -> None:
    """Add or update the MassBank records or libraries in files, folders and archives (zip, tar).

    A library is MSP, MGF, JSON, mzVault, mzSpecLib or any other file of spectra but a raw run,
    gzipped or not. A new library made from one is private unless its entries' licences allow
    sharing.

    STORE is created if need be. If any file cannot be read, nothing is imported. A node that
    serves the store picks the change up by itself.
    """
    if private and public:
        raise click.UsageError("give --public or --private, not both")
    if report_path and report_path.resolve() in {each.resolve() for each in (store, *paths)}:
        raise InputError("the report would overwrite the store or a source", field="--report")
    sources = open_sources(paths)
    with ExitStack() as stack:
        out = stack.enter_context(open_output(report_path)) if report_path else None
        remarks = Remarks((lambda cells: out.write(row(cells))) if out else None)
        options = EntryOptions(
            GapFillers(**fillers), time_unit, public, replace, remarks, note_entries
        )
        report = import_files(
            stack.enter_context(Store(store, create=True)),
            tracked(sources),
            library=library,
            private=private,
            skip_invalid=skip_invalid,
            entries=options,
        )
    for problem in report.problems:
        warn(f"skipped {problem}")
    summarise_remarks(remarks)
    if remarks.counts and not report_path:
        note("--report FILE.tsv lists these by entry")
    if not report.files and any(fillers.values()):
        warn("MassBank records are stored as they are; only a library's entries have gaps filled")
    _warn_of_losses(store, report)
    note("Building the search index")
    update_snapshot(store)
    click.echo(f"{store}: {_outcome(report)}")
    for access in report.access:
        notice = f"{access.notice()} {access.advice(store)}"
        (warn if access.exposes_unlicensed else click.echo)(notice)


def _warn_of_losses(store: Path, report: ImportReport) -> None:
    """Name what the import has replaced, removed or hidden, and what it has kept in doubt."""
    if report.displaced:
        warn(
            f"replaced {len(report.displaced):,} that had the same accession but another compound "
            f"or library: {first_few(report.displaced)}. `massfed node restore` brings one back"
        )
    if undone := [*report.reverted, *(each for file in report.files for each in file.overruled)]:
        warn(
            f"this undid the edit, deprecation or removal of {count(len(undone), 'record')}: "
            f"{first_few(undone)}. `massfed node history` has what was there"
        )
    for file in report.files:
        if file.kept:
            note(
                f"Left {count(len(file.kept), 'entry', 'entries')} as you edited, deprecated or "
                f"removed them: {first_few(file.kept)}. --replace takes those of {file.key}"
            )
        if file.removed:
            warn(
                f"moved {count(len(file.removed), 'entry', 'entries')} that {file.key} no longer "
                f"has to the history: {first_few(file.removed)}. `massfed node restore` brings "
                "one back"
            )
        elif file.absent and not file.is_whole:
            absent = count(len(file.absent), "earlier entry", "earlier entries")
            note(f"Kept {absent} of {file.key}, since some of that file was skipped")
    for hidden in report.hidden:
        warn(hidden_notice(store, hidden))


def _outcome(report: ImportReport) -> str:
    counts = [f"{report.outcomes[kind]:,} {kind}" for kind in ("added", "updated", "unchanged")]
    if repaired := report.outcomes["repaired"]:
        counts.append(f"{repaired:,} repaired")
    if report.removed:
        counts.append(f"{report.removed:,} removed")
    if report.problems:
        counts.append(f"{len(report.problems):,} skipped")
    names = sorted(report.libraries)
    where = ", ".join(names) if len(names) < 4 else f"{len(names)} libraries"
    return f"{', '.join(counts)} in {where}"
