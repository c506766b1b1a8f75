"""Record files to store entries. Reading is most of an import, so a large one uses every core.

Run as a program, this is one such worker. It ends when its standard input does.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from typing import IO, cast

from massfed.errors import InputError, MassfedError
from massfed.records.reader import read_record, split_records
from massfed.records.sources import RecordFile
from massfed_node.store.columns import Entry, entry_of

Reading = list[tuple[int, Entry] | InputError]
"""For each record of a file, its first line and entry, or why it cannot be read."""

FILES_WITHOUT_WORKERS = 3000
"""Up to here, starting workers would take longer than it saves."""

_FILES_PER_BATCH = 200
_BYTES_PER_BATCH = 2**20
_MAX_WORKERS = 4


def read_files(files: Iterable[RecordFile]) -> Iterator[tuple[RecordFile, Reading]]:
    """Each file with its reading, in order."""
    remaining, cores = iter(files), os.cpu_count() or 1
    for file in islice(remaining, FILES_WITHOUT_WORKERS if cores > 1 else None):
        yield file, _read(file)
    busy: deque[tuple[_Worker, list[RecordFile]]] = deque()
    with ExitStack() as stack:
        while (turn := _next_turn(remaining)) or busy:
            finished: Iterable[tuple[RecordFile, Reading]] = ()
            if turn and len(busy) < min(cores + 1, _MAX_WORKERS):
                worker = _Worker()
                stack.callback(worker.stop)
            else:
                worker, given = busy.popleft()
                finished = zip(given, worker.receive(), strict=True)
            if turn:
                worker.send(turn)
                busy.append((worker, turn))
            yield from finished


def _next_turn(files: Iterator[RecordFile]) -> list[RecordFile]:
    turn, size = [], 0
    for file in islice(files, _FILES_PER_BATCH):
        turn.append(file)
        if (size := size + len(file.data)) >= _BYTES_PER_BATCH:
            break
    return turn


def _read(file: RecordFile) -> Reading:
    if file.problem:
        return [file.problem]
    reading: Reading = []
    for part, line in split_records(file.data):
        try:
            reading.append((line, entry_of(read_record(part, file.name, line))))
        except InputError as problem:
            reading.append(problem.with_traceback(None))
    return reading


class _Worker:
    def __init__(self) -> None:
        # A session of its own keeps Ctrl-C from it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def send(self, files: list[RecordFile]) -> None:
        # If it has died, `receive` says so.
        with suppress(OSError):
            _send(files, cast(IO[bytes], self._process.stdin))

    def receive(self) -> list[Reading]:
        try:
            readings: list[Reading] = pickle.load(cast(IO[bytes], self._process.stdout))
        except (EOFError, pickle.UnpicklingError):
            raise MassfedError("a process that was reading the files has died") from None
        return readings

    def stop(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()


if __name__ == "__main__":
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            _send([_read(file) for file in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
    os._exit(0)
