"""Which format results take, and which files they must not replace."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from massfed.errors import InputError
from massfed.system.atomic_write import atomic_path

# A program that opens one of these would not understand a table for the terminal.
_OTHER_PROGRAMS = ("csv", "tsv", "xls", "xlsx", "ods", "html", "pdf", "mgf", "msp", "mztab")


def output_format(format: str | None, output: Path | None, formats: Collection[str]) -> str:
    """The format to write: `--format`, else the suffix of the output file, else `table`.

    Raises InputError for a suffix, such as .xlsx, that promises a format which cannot be written.
    """
    suffix = output.suffix[1:].lower() if output else ""
    if format or suffix in formats:
        return format or suffix
    if suffix in _OTHER_PROGRAMS:
        endings = ", ".join(f".{each}" for each in formats if each != "table")
        advice = "; spreadsheets open .tsv" if "tsv" in formats else ""
        cause = f"cannot write .{suffix}; end the name in {endings} or .txt{advice}"
        raise InputError(cause, field="--output")
    return "table"


def refuse_overwriting_inputs(
    output: Path | None, field: str = "--output", **inputs: Path | None
) -> None:
    """Raise InputError if the output is one of the inputs, which the message calls by keyword."""
    if output is None or str(output) == "-" or not output.is_file():
        return
    for what, path in inputs.items():
        if path and path.exists() and output.samefile(path):
            raise InputError(f"the results would overwrite the {what}", field=field)


def require_folder(output: Path) -> None:
    """Raise InputError if the folder that is to hold this file does not exist."""
    if not output.resolve().parent.is_dir():
        raise InputError("its folder does not exist", source=str(output))


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Standard output, or a file that takes the place of `path` only once it is whole."""
    if str(path) == "-":
        yield sys.stdout.buffer
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
    else:
        with atomic_path(path) as partial_file, partial_file.open("wb") as file:
            yield file
