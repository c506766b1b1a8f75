"""`massfed examples`: the files of the tutorial."""

from pathlib import Path

import click

from massfed.errors import InputError
from massfed_cli.demo.example_files import CONTENTS, example_files
from massfed_cli.output.console import note


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def examples(folder: Path) -> None:
    """Write a small run, feature table and library into FOLDER, to try massfed on.

    They are illustrative, not measured, and go with the demo of `massfed up`. No file is
    overwritten.
    """
    wanted = {folder / name: text.encode() for name, text in example_files().items()}
    for path, data in wanted.items():
        if path.exists() and path.read_bytes() != data:
            cause = "exists, and is not the example of that name; choose another folder"
            raise InputError(cause, source=str(path))
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in wanted.items():
        path.write_bytes(data)
    for name, content in CONTENTS.items():
        click.echo(f"{name:15}{content}")
    note(f"These files in {folder} are illustrative, not measured.")
