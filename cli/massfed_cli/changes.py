"""`massfed node edit`, `deprecate`, `remove`, `history` and `restore`."""

import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from massfed.errors import MassfedError
from massfed.text import decode_text
from massfed.web.typography import count
from massfed_cli.console import note, warn
from massfed_cli.tables import write_table
from massfed_node.store import editing
from massfed_node.store.history import (
    WouldPublishError,
    get_version,
    removed_records,
    restore_library,
    restore_record,
    version_text,
    versions,
)
from massfed_node.store.listing import Library, get_library, get_record
from massfed_node.store.store import Store

store_argument = click.argument("store", type=click.Path(path_type=Path))
_version_option = click.option(
    "--version", type=click.IntRange(min=1), help="As `history` numbers them."
)


def finish_change(store: Path, outcome: str, libraries: Iterable[Library] = ()) -> None:
    """Report a change that is saved, and build the index, so that a serving node has it now."""
    from massfed_node.snapshot.folder import update_snapshot

    click.echo(outcome)
    for name in sorted({library.name for library in libraries if library.mirrored}):
        warn(f"{name} mirrors another node's library; the next `massfed node mirror` undoes this")
    update_snapshot(store)


@click.command()
@store_argument
@click.argument("accession")
def edit(store: Path, accession: str) -> None:
    """Open a record in the text editor that VISUAL or EDITOR names, and save the result.

    The earlier text stays in the history. If the edit cannot be saved, its file is kept.
    """
    from massfed.validation.validator import validate_text

    with Store(store) as opened:
        held = get_record(opened, accession)
    draft = Path(tempfile.mkdtemp(prefix="massfed-")) / "record.txt"
    draft.write_text(decode_text(held.data), encoding="utf-8")
    try:
        click.edit(filename=str(draft))
        text = decode_text(draft.read_bytes())
        with Store(store) as opened:
            changed = text != decode_text(held.data) and editing.replace_text(
                opened, accession, text, held.revision
            )
    except (MassfedError, click.ClickException) as error:
        raise MassfedError(f"{error}\nNothing was saved. Your text is in {draft}") from None
    shutil.rmtree(draft.parent, ignore_errors=True)
    if not changed:
        click.echo(f"{accession} is unchanged")
        return
    for finding in validate_text(text):
        note(f"line {finding}" if finding.line else str(finding))
    finish_change(store, f"Saved {accession}", [held.library])


@click.command()
@store_argument
@click.argument("accessions", nargs=-1, required=True)
@click.option("--reason", required=True, help="Shown to whoever fetches the record.")
def deprecate(store: Path, accessions: Sequence[str], reason: str) -> None:
    """Take records out of every search. Links to them keep working, and show the reason."""
    with Store(store) as opened:
        records = editing.deprecate(opened, accessions, reason)
    outcome = f"Deprecated {count(len(records), 'record')}"
    finish_change(store, outcome, (record.library for record in records))


@click.command()
@store_argument
@click.argument("accessions", nargs=-1)
@click.option("--library", help="Remove this library and all its records.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
def remove(store: Path, accessions: Sequence[str], library: str | None, yes: bool) -> None:
    """Remove records or a library. They stay in the history, and `restore` brings them back."""
    if bool(accessions) == (library is not None):
        raise click.UsageError("give either accessions or --library")
    with Store(store) as opened:
        if library is None:
            homes = [get_record(opened, each).library for each in dict.fromkeys(accessions)]
            _confirm(what := count(len(homes), "record"), yes)
            editing.remove_records(opened, accessions)
        else:
            homes, found = [], get_library(opened, library)
            size = count(found.records + found.deprecated, "record")
            _confirm(what := f"the library {found.name} with {size}", yes)
            editing.remove_library(opened, library)
    finish_change(store, f"Removed {what}", homes)


def _confirm(what: str, yes: bool) -> None:
    try:
        if yes or click.confirm(f"Remove {what}?", err=True):
            return
    except click.Abort:
        note("")
    raise MassfedError("nothing was removed; answer y, or give --yes")


@click.command()
@store_argument
@click.argument("accession", required=False)
@_version_option
def history(store: Path, accession: str | None, version: int | None) -> None:
    """List a record's earlier versions or, without ACCESSION, the removed records.

    With --version, print that version's text.
    """
    if version and not accession:
        raise click.UsageError("--version needs an accession")
    with Store(store) as opened, opened.reading():
        if accession and version:
            sys.stdout.buffer.write(version_text(opened, get_version(opened, accession, version)))
            return
        found = versions(opened, accession) if accession else removed_records(opened)
        if accession and not found:
            get_record(opened, accession)
    write_table(
        ("version" if accession else "accession", "library", "access", "until", "then"),
        (
            (
                len(found) - place if accession else each.accession,
                each.library,
                "private" if each.private else "public",
                each.ended,
                each.action,
            )
            for place, each in enumerate(found)
        ),
    )


@click.command()
@store_argument
@click.argument("accession", required=False)
@_version_option
@click.option("--library", help="Bring back this removed library with its records.")
@click.option("--publish", is_flag=True, help="Allow what was private into a public library.")
def restore(
    store: Path, accession: str | None, version: int | None, library: str | None, publish: bool
) -> None:
    """Undo a record's last change or removal, or go back to the version that you name.

    The text that this replaces goes to the history in turn.
    """
    if bool(accession) == bool(library) or (library and version):
        raise click.UsageError("give either an accession or --library")
    with Store(store) as opened:
        try:
            if accession:
                home, what = restore_record(opened, accession, version, publish), accession
            else:
                home, size = restore_library(opened, library or "", publish)
                what = count(size, "record")
        except WouldPublishError as error:
            raise MassfedError(f"{error}; give --publish to restore it all the same") from None
    access = "private" if home.private else "public"
    finish_change(store, f"Restored {what} in the {access} library {home.name}", [home])
