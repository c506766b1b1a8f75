"""`massfed node export`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import click

from massfed.errors import InputError
from massfed.formats.export import Flavour
from massfed.web.typography import count
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note, open_output, warn
from massfed_node.store.export import Export
from massfed_node.store.listing import get_library, list_libraries
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.option(
    "--to",
    type=click.Choice(["massbank", "msp", "msp-msdial", "mgf"], case_sensitive=False),
    default="massbank",
    show_default=True,
    help="msp is for NIST MS Search.",
)
@click.option("--library", "names", multiple=True, help="Only this one. Repeatable.")
@click.option("--merged", is_flag=True, help="The merged records in place of the measured ones.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="For massbank, a new folder or .zip file. Otherwise a file instead of standard output.",
)
def export(
    store: Path,
    to: Flavour | Literal["massbank"],
    names: Sequence[str],
    merged: bool,
    output: Path | None,
) -> None:
    """Write the records of STORE as MassBank text, byte for byte, or as one MSP or MGF file.

    MSP and MGF leave deprecated records out.
    """
    if to == "massbank" and (output is None or str(output) == "-"):
        raise click.UsageError("give -o FOLDER or -o NAME.zip, or another format with --to")
    with Store(store) as opened, opened.reading():
        if output and output.exists() and output.samefile(store):
            raise InputError("this is the store itself", source=str(output))
        libraries = [get_library(opened, name) for name in names] or list_libraries(opened)
        chosen = Export(opened, libraries, merged)
        if to != "massbank":
            with open_output(output) as out:
                written = chosen.write_library(out, to)
        elif output and output.suffix.lower() == ".zip":
            with open_output(output) as out:
                written = chosen.write_zip(out.buffer)
        elif output:
            written = chosen.write_folder(output)
    note(f"Exported {count(written, 'record')}")
    if private := [library.name for library in libraries if library.private and not names]:
        warn(f"this includes what is private: {', '.join(private)}; choose with --library")
