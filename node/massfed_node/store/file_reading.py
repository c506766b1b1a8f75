"""Parsing record files, and converting libraries' entries, into store entries.

Parsing is most of an import, so a large one uses worker processes. Run as a program, this module is
one such worker.
"""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any, TypeVar

from massfed.errors import InputError
from massfed.libraries.conversion import NamedEntry
from massfed.libraries.remarks import Remark
from massfed.records.reader import read_fields, read_record, split_records
from massfed.records.record import Record
from massfed.records.sources import RecordFile
from massfed.system.worker_process import WorkerProcess, serve_requests
from massfed.text import decode_text
from massfed_node.store.columns import Entry, entry_of

ParsedFile = list[tuple[int, Entry] | InputError]
"""For each record of a file, its first line and entry, or why it cannot be read."""
ConvertedEntry = tuple[Entry, list[Remark]] | InputError

FILES_WITHOUT_WORKERS = 3000
ENTRY_BATCHES_WITHOUT_WORKERS = 10
"""How much is read in this process. For less, starting workers takes longer than it saves."""

_FILES_PER_BATCH = 200
_BYTES_PER_BATCH = 2**20
_MAX_WORKERS = 4

_Task = TypeVar("_Task", RecordFile, NamedEntry)


def read_files(files: Iterable[RecordFile]) -> Iterator[tuple[RecordFile, ParsedFile]]:
    """Parse the files, and yield each with its result, in the order given."""
    remaining = iter(files)
    for file in islice(remaining, FILES_WITHOUT_WORKERS if _cores() > 1 else None):
        yield file, _read(file)
    yield from _in_workers(iter(lambda: _next_batch(remaining), []))


def convert_entries(
    batches: Iterator[list[NamedEntry]],
) -> Iterator[tuple[NamedEntry, ConvertedEntry]]:
    """Convert a library's entries, and yield each with its result, in the order given."""
    for batch in islice(batches, ENTRY_BATCHES_WITHOUT_WORKERS if _cores() > 1 else None):
        yield from ((entry, _convert(entry)) for entry in batch)
    yield from _in_workers(batches)


def _cores() -> int:
    return os.cpu_count() or 1


def _in_workers(batches: Iterator[list[_Task]]) -> Iterator[tuple[_Task, Any]]:
    busy: deque[tuple[WorkerProcess, list[_Task]]] = deque()
    with ExitStack() as stack:
        while (batch := next(batches, None)) or busy:
            finished: Iterable[tuple[_Task, Any]] = ()
            if batch and len(busy) < min(_cores() + 1, _MAX_WORKERS):
                worker = WorkerProcess(__name__, "reads the files")
                stack.callback(worker.kill)
            else:
                worker, given = busy.popleft()
                finished = zip(given, worker.receive(), strict=True)
            if batch:
                worker.send(batch)
                busy.append((worker, batch))
            yield from finished


def _next_batch(files: Iterator[RecordFile]) -> list[RecordFile]:
    batch, size = [], 0
    for file in islice(files, _FILES_PER_BATCH):
        batch.append(file)
        if (size := size + len(file.data)) >= _BYTES_PER_BATCH:
            break
    return batch


def _read(file: RecordFile) -> ParsedFile:
    if file.problem:
        return [file.problem]
    parsed: ParsedFile = []
    for part, line in split_records(file.data):
        try:
            parsed.append((line, entry_of(read_record(part, file.name, line))))
        except InputError as problem:
            parsed.append(problem.with_traceback(None))
    return parsed


def _convert(entry: NamedEntry) -> ConvertedEntry:
    try:
        data, remarks = entry.convert()
        # The text has these very peaks, so only what stands above them is read back.
        fields, _ = read_fields(decode_text(data[: data.rindex(b"\nPK$NUM_PEAK: ")]))
        record = Record(data, fields, entry.spectrum.mz, entry.spectrum.intensity)
        record.splash = record.value("PK$SPLASH")
        return entry_of(record), remarks
    except InputError as problem:
        return problem.with_traceback(None)


def _work(tasks: list[RecordFile | NamedEntry]) -> list[ParsedFile | ConvertedEntry]:
    return [_read(task) if isinstance(task, RecordFile) else _convert(task) for task in tasks]


if __name__ == "__main__":
    serve_requests(_work)
