"""The record files that `node import` and `up` read, with progress on the way."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from massfed.errors import InputError
from massfed.records.sources import RecordFile, RecordSource
from massfed_cli.output.console import note, progress_bar

_SPECTRUM_FILES = (".mgf", ".msp", ".mzml", ".mzxml")


def open_sources(paths: Sequence[Path]) -> list[RecordSource]:
    """Open files, folders and archives of records, and note the other files in them.

    Raises InputError for a path without record files.
    """
    sources = [RecordSource(path) for path in paths]
    for source in sources:
        if source.path.suffix.lower() in _SPECTRUM_FILES and not source.path.is_dir():
            cause = "holds spectra, not records; `massfed record new FILE -o FOLDER` makes records"
            raise InputError(cause, source=source.name)
        if not source:
            cause = "holds no record files, which end in .txt or begin with ACCESSION"
            raise InputError(cause, source=source.name)
        if others := source.passed_over:
            note(f"Passed over {len(others):,} that are not record files: {first_few(others)}")
    return sources


def tracked(sources: Sequence[RecordSource]) -> Iterator[RecordFile]:
    """Yield the sources' files, with a progress bar on a terminal, else a line now and then."""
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


def first_few(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (", …" if len(names) > 3 else "")
