"""Where a command's words go: results to standard output or a file, the rest to standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from massfed.system.atomic_write import atomic_path

output_option = click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this file instead of standard output.",
)


def note(message: str) -> None:
    """Print a message on standard error."""
    click.echo(message, err=True)


def warn(message: str) -> None:
    note(f"Warning: {message}")


def text_console(file: TextIO) -> Console:
    """A rich console that reads no markup in records' text, and cuts no line when piped."""
    width = None if file.isatty() else 10_000
    return Console(file=file, markup=False, emoji=False, highlight=False, width=width)


def progress_bar() -> Progress:
    """A bar on standard error that shows only on a terminal and vanishes when done."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )


@contextmanager
def open_output(path: Path | None) -> Iterator[TextIO]:
    """Standard output, or a file that takes the place of `path` only once it is whole."""
    if path is None or str(path) == "-":
        yield sys.stdout
        return
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8") as device:
            yield device
        return
    with atomic_path(path) as partial:
        try:
            file = partial.open("w", encoding="utf-8", newline="")
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        with file:
            yield file
