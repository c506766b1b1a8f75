"""`massfed node import`."""

from collections.abc import Sequence
from pathlib import Path

import click

from massfed_cli.output.console import note, warn
from massfed_cli.record_sources import first_few, open_sources, tracked
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import ImportReport, hidden_notice, import_files
from massfed_node.store.store import Store


@click.command("import")
@click.argument("store", type=click.Path(path_type=Path))
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--library",
    help="Put every record here. By default a record's library is its subfolder, else the "
    "contributor in its accession.",
)
@click.option(
    "--private",
    is_flag=True,
    help="Make the libraries of these records private, with all that they already hold.",
)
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
            f"or library: {first_few(report.displaced)}. `massfed node restore` brings one back"
        )
    for hidden in report.hidden:
        warn(hidden_notice(store, hidden))
    note("Building the search index")
    update_snapshot(store)
    click.echo(f"{store}: {_outcome(report)}")


def _outcome(report: ImportReport) -> str:
    counts = [f"{report.outcomes[kind]:,} {kind}" for kind in ("added", "updated", "unchanged")]
    if repaired := report.outcomes["repaired"]:
        counts.append(f"{repaired:,} repaired")
    if report.problems:
        counts.append(f"{len(report.problems):,} skipped")
    names = sorted(report.libraries)
    where = ", ".join(names) if len(names) < 4 else f"{len(names)} libraries"
    return f"{', '.join(counts)} in {where}"
