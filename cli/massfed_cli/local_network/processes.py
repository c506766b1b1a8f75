"""The node processes of a local network."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from massfed.errors import MassfedError

SILENT_SECONDS = 180.0
"""How long a starting node may send no heartbeat. Indexing and compiling may take any time."""
_STOP_SECONDS = 3.0


@contextmanager
def node_processes(stores: Sequence[Path], reader_token: str | None = None) -> Iterator[list[str]]:
    """Serve each store in a process of its own, and yield the addresses once all are ready.

    A caller with `reader_token` sees the private libraries too.
    """
    processes: list[subprocess.Popen[bytes]] = []
    try:
        for store in stores:
            processes.append(_start(store, reader_token))
        yield _addresses(processes, stores)
    finally:
        _stop(processes)


def _start(store: Path, reader_token: str | None) -> subprocess.Popen[bytes]:
    # A session of its own keeps Ctrl-C from it; its standard input ties it to this process.
    command = [sys.executable, "-P", "-m", "massfed_cli", "node", "serve", str(store.resolve())]
    return subprocess.Popen(
        [*command, "--port", "0", "--child"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        env=os.environ | {"MASSFED_READER_TOKEN": reader_token} if reader_token else None,
    )


def _addresses(processes: Sequence[subprocess.Popen[bytes]], stores: Sequence[Path]) -> list[str]:
    """Wait for every node process to print its HOST:PORT, for as long as each is at work."""
    lines: SimpleQueue[tuple[int, bytes]] = SimpleQueue()

    def read(number: int, output: IO[bytes]) -> None:
        with suppress(OSError, ValueError):
            while (line := output.readline()) and not line.strip():
                lines.put((number, line))
            lines.put((number, line))

    # Threads, as Windows cannot wait on a pipe with a time limit.
    for number, process in enumerate(processes):
        threading.Thread(target=read, args=(number, process.stdout), daemon=True).start()
    addresses = [""] * len(processes)
    heard_at = dict.fromkeys(range(len(processes)), time.monotonic())
    while heard_at:
        try:
            number, line = lines.get(timeout=0.2)
        except Empty:
            quietest = min(heard_at, key=heard_at.__getitem__)
            if time.monotonic() - heard_at[quietest] > SILENT_SECONDS:
                raise MassfedError(
                    f"the node for {stores[quietest]} has shown no sign of life for "
                    f"{SILENT_SECONDS:g} s; try `massfed node serve` on that store"
                ) from None
            continue
        if line.startswith(b"Serving "):
            addresses[number] = line.split()[-1].decode()
            del heard_at[number]
        elif line.isspace():
            heard_at[number] = time.monotonic()
        else:
            raise MassfedError(f"the node for {stores[number]} did not start")
    return addresses


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        with process:
            try:
                process.wait(max(deadline - time.monotonic(), 0.1))
            except subprocess.TimeoutExpired:
                process.kill()
