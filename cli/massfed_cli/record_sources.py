"""The record and library files that commands import, with progress on the way."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from massfed.errors import InputError
from massfed.libraries.remarks import Remarks
from massfed.libraries.sources import ImportSource, LibraryFile
from massfed.records.sources import RecordFile, folder_files
from massfed_cli.output.console import note, progress_bar, warn


def open_sources(paths: Sequence[Path]) -> list[ImportSource]:
    """Open files, folders and archives of records or libraries, and note the other files in them.

    Raises InputError for a path with neither.
    """
    sources = [ImportSource(path) for path in paths]
    for source in sources:
        if not source:
            raise InputError(
                "holds no record files, which end in .txt or begin with ACCESSION, and no library",
                source=source.name,
            )
        if others := source.passed_over:
            kind = "record" if source.records else "library"
            note(f"Passed over {len(others):,} that are not {kind} files: {first_few(others)}")
    return sources


def source_files(source: Path) -> list[tuple[Path, os.stat_result]]:
    """A file, or the files under a folder, each with the status that shows a change to it."""
    files = filter(Path.is_file, sorted(folder_files(source))) if source.is_dir() else [source]
    return [(file, file.stat()) for file in files]


def tracked(sources: Sequence[ImportSource]) -> Iterator[RecordFile | LibraryFile]:
    """Yield the sources' files, with a progress bar on a terminal, else a line now and then."""
    total, done = sum(map(len, sources)), 0
    with progress_bar() as bar:
        task = bar.add_task(f"Reading {total:,} files", total=total)
        for source in sources:
            for file in source:
                yield file
                done += 1
                if done % 100 == 0 or isinstance(file, LibraryFile):
                    bar.update(task, completed=done)
                if bar.disable and (done % 10_000 == 0 or done == total):
                    note(f"Read {done:,} of {total:,} files")
    note("Merging spectra across collision energies")


def note_entries(file: str, converted: int) -> None:
    """Say now and then how far a large library file has come."""
    if converted and converted % 10_000 == 0:
        note(f"Converted {converted:,} entries of {file}")


def summarise_remarks(remarks: Remarks) -> None:
    """Print the readers' notes, and the counts of what the entries lack or get wrong."""
    for text in remarks.notes:
        warn(text)
    for line in remarks.summary():
        note(line)


def first_few(names: Sequence[str]) -> str:
    """The first three names for a message, and an ellipsis if there are more."""
    return ", ".join(names[:3]) + (", …" if len(names) > 3 else "")
