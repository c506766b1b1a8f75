"""Opening what a user names as a file of spectra: a path, standard input or an open file."""

import io
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from massfed.errors import InputError

Source = str | os.PathLike[str] | IO[bytes]


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if os.fspath(source) == "-" else os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the file"


def open_source(source: Source, opened: ExitStack) -> IO[bytes]:
    """A source as a binary file. Only a file that is opened here is added to `opened`."""
    if isinstance(source, io.TextIOBase):
        raise InputError("open the file in binary mode ('rb'), so that its encoding can be found")
    if not isinstance(source, str | os.PathLike):
        return source
    if os.fspath(source) == "-":
        return sys.stdin.buffer
    try:
        if Path(source).is_dir():
            raise InputError(
                "this is a folder; name a file in it or, if it is an instrument's raw data "
                "(.d, .raw), convert it to mzML first, for instance with ProteoWizard's msconvert"
            )
        return opened.enter_context(Path(source).open("rb"))
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None


def regular_file(source: Source) -> Path | None:
    """The path of a source that can be opened a second time, unlike a pipe."""
    if isinstance(source, str | os.PathLike) and os.fspath(source) != "-":
        return Path(source) if Path(source).is_file() else None
    return None


def bytes_left(file: IO[bytes]) -> int | None:
    """The number of bytes up to the end of the file, or None if it cannot seek."""
    try:
        start = file.tell()
        end = file.seek(0, os.SEEK_END)
        file.seek(start)
    except (OSError, AttributeError, ValueError):
        return None
    return end - start
