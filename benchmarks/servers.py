"""Real processes to measure: starting them, and reading their memory."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from massfed_cli.local_network.processes import node_processes
from massfed_node.joining.folder import GatewayFolder
from tests.support.joining import free_port, invite

MASSFED = (sys.executable, "-m", "massfed_cli")


class Run(NamedTuple):
    """What a process took, from its start to its end."""

    seconds: float
    peak_megabytes: float


class Server(NamedTuple):
    """A running server, and how long it took to start."""

    address: str
    start_seconds: float
    process: psutil.Process


def megabytes(process: psutil.Process) -> float:
    """Resident memory of a process and its children, mapped index pages included."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total / 1e6


def run_to_end(*command: object) -> Run:
    """Run a process to its end, sampling its memory twenty times a second."""
    started, peak = time.perf_counter(), 0.0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log)
        while process.poll() is None:
            peak = max(peak, megabytes(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.05)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return Run(time.perf_counter() - started, peak)


@contextmanager
def server(*command: object) -> Iterator[Server]:
    """Start a process that prints its address, at the end of a line, when it is ready."""
    started = time.perf_counter()
    arguments = list(map(str, command))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen(arguments, text=True, **pipes) as process:
        try:
            line = process.stdout.readline()
            if not line:
                sys.exit(f"{' '.join(arguments)} did not start")
            yield Server(line.split()[-1], time.perf_counter() - started, process)
        finally:
            process.terminate()


@contextmanager
def network(stores: Sequence[Path]) -> Iterator[str]:
    """A node process for each store and a gateway process. Yields the gateway's URL."""
    with node_processes(stores) as addresses, gateway_process(addresses) as gateway:
        yield gateway.address


@contextmanager
def joined_network(stores: Sequence[Path]) -> Iterator[str]:
    """As `network`, but the nodes dial the gateway. Yields its URL."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        registry, url = Path(folder, "registry.toml"), f"http://127.0.0.1:{port}"
        invitations = [invite(registry, store.stem, url) for store in stores]
        stack.enter_context(gateway_process([], str(registry), f"--port={port}"))
        for store, invitation in zip(stores, invitations, strict=True):
            shutil.rmtree(credentials := GatewayFolder(store).path, ignore_errors=True)
            stack.callback(shutil.rmtree, credentials, ignore_errors=True)
            stack.enter_context(server(*MASSFED, "node", "serve", store, "--join", invitation))
        yield url


@contextmanager
def gateway_process(addresses: Sequence[str], *options: str) -> Iterator[Server]:
    nodes = [f"--node=node{number}={address}" for number, address in enumerate(addresses, 1)]
    with tempfile.TemporaryDirectory() as jobs:
        arguments = (*nodes, "--port=0", f"--data-dir={jobs}", *options)
        with server(*MASSFED, "gateway", "serve", *arguments) as gateway:
            yield gateway
