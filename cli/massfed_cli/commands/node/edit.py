"""`massfed node edit`."""

import shutil
import tempfile
from pathlib import Path

import click

from massfed.errors import MassfedError
from massfed.text import decode_text
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note
from massfed_cli.output.store_changes import finish_change
from massfed_node.store import editing
from massfed_node.store.listing import get_record
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.argument("accession")
def edit(store: Path, accession: str) -> None:
    """Open a record in the text editor that VISUAL or EDITOR names, and save the result.

    The earlier text stays in the history. If the edit cannot be saved, its file is kept.
    """
    from massfed.validation.validator import validate_text

    with Store(store) as opened:
        stored = get_record(opened, accession)
    draft = Path(tempfile.mkdtemp(prefix="massfed-")) / "record.txt"
    draft.write_text(decode_text(stored.data), encoding="utf-8")
    try:
        click.edit(filename=str(draft))
        text = decode_text(draft.read_bytes())
        with Store(store) as opened:
            changed = text != decode_text(stored.data) and editing.replace_text(
                opened, accession, text, stored.revision
            )
    except (MassfedError, click.ClickException) as error:
        raise MassfedError(f"{error}\nNothing was saved. Your text is in {draft}") from None
    shutil.rmtree(draft.parent, ignore_errors=True)
    if not changed:
        click.echo(f"{accession} is unchanged")
        return
    for finding in validate_text(text):
        note(f"line {finding}" if finding.line else str(finding))
    finish_change(store, f"Saved {accession}", [stored.library])
