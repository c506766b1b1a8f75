"""The node processes of a local network."""

import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from massfed.errors import MassfedError

_STOP_SECONDS = 3.0


@contextmanager
def node_processes(stores: Sequence[Path]) -> Iterator[list[str]]:
    """Serve each store in a process of its own, and yield the addresses once all are ready."""
    processes: list[subprocess.Popen[bytes]] = []
    try:
        for store in stores:
            processes.append(_start(store))
        yield [_address(process, store) for process, store in zip(processes, stores, strict=True)]
    finally:
        _stop(processes)


def _start(store: Path) -> subprocess.Popen[bytes]:
    # A session of its own keeps Ctrl-C from it; its standard input ties it to this process.
    command = [sys.executable, "-P", "-m", "massfed_cli", "node", "serve", str(store.resolve())]
    return subprocess.Popen(
        [*command, "--port", "0", "--child"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _address(process: subprocess.Popen[bytes], store: Path) -> str:
    """Wait for a node process to print its HOST:PORT, and return that."""
    line = process.stdout.readline() if process.stdout else b""
    if not line.startswith(b"Serving "):
        raise MassfedError(f"the node for {store} did not start")
    return line.split()[-1].decode()


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        try:
            process.communicate(timeout=max(deadline - time.monotonic(), 0.1))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
