"""`massfed node import`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from massfed.errors import InputError
from massfed.records.sources import RecordFile, RecordSource
from massfed_cli.console import note, progress_bar, warn
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import ImportReport, import_files
from massfed_node.store.store import Store

_SPECTRUM_FILES = (".mgf", ".msp", ".mzml", ".mzxml")


@click.command("import")
@click.argument("store", type=click.Path(path_type=Path))
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--library",
    help="Put every record here. By default a record's library is its subfolder, else the "
    "contributor in its accession.",
)
@click.option("--private", is_flag=True, help="Make the libraries of these records private.")
@click.option("--skip-invalid", is_flag=True, help="Take the sound records and list the rest.")
def import_(
    store: Path, paths: Sequence[Path], library: str | None, private: bool, skip_invalid: bool
) -> None:
    """Add or update the MassBank records in files, folders and archives (zip, tar).

    STORE is created if need be. If any file cannot be read, nothing is imported. A node that
    serves the store picks the change up by itself.
    """
    sources = open_sources(paths)
    with Store(store, create=True) as opened:
        report = import_files(
            opened, tracked(sources), library=library, private=private, skip_invalid=skip_invalid
        )
    for problem in report.problems:
        warn(f"skipped {problem}")
    if report.displaced:
        warn(
            f"replaced {len(report.displaced):,} that had the same accession but another compound "
            f"or library: {_some(report.displaced)}. `massfed node restore` brings one back"
        )
    note("Building the search index")
    update_snapshot(store)
    click.echo(f"{store}: {_outcome(report)}")


def open_sources(paths: Sequence[Path]) -> list[RecordSource]:
    """Raises InputError for a path without record files, and warns of other files."""
    sources = [RecordSource(path) for path in paths]
    for source in sources:
        if source.path.suffix.lower() in _SPECTRUM_FILES and not source.path.is_dir():
            cause = "holds spectra, not records; `massfed record new FILE -o FOLDER` makes records"
            raise InputError(cause, source=source.name)
        if not source:
            cause = "holds no record files, which end in .txt or begin with ACCESSION"
            raise InputError(cause, source=source.name)
        if others := source.passed_over:
            note(f"Passed over {len(others):,} that are not record files: {_some(others)}")
    return sources


def tracked(sources: Sequence[RecordSource]) -> Iterator[RecordFile]:
    """The sources' files, behind a bar on a terminal and a line now and then elsewhere."""
    total, done = sum(map(len, sources)), 0
    with progress_bar() as bar:
        task = bar.add_task(f"Reading {total:,} files", total=total)
        for source in sources:
            for file in source:
                yield file
                done += 1
                if done % 100 == 0:
                    bar.update(task, completed=done)
                if bar.disable and (done % 10_000 == 0 or done == total):
                    note(f"Read {done:,} of {total:,} files")
    note("Merging spectra across collision energies")


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (", …" if len(names) > 3 else "")


def _outcome(report: ImportReport) -> str:
    counts = [f"{report.outcomes[kind]:,} {kind}" for kind in ("added", "updated", "unchanged")]
    if report.problems:
        counts.append(f"{len(report.problems):,} skipped")
    names = sorted(report.libraries)
    where = ", ".join(names) if len(names) < 4 else f"{len(names)} libraries"
    return f"{', '.join(counts)} in {where}"
