"""The real processes of a fault run."""

import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil

from benchmarks.chaos.world import LibraryHistory
from tests.support.commands import MASSFED

_FIRST_PORT = 21000
"""Below the ports that systems hand to clients, one of which could take a dead node's."""


def run_command(*arguments: object) -> str:
    done = subprocess.run([*MASSFED, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"massfed {arguments[0]} {arguments[1]} failed: {done.stderr}")
    return done.stdout


def free_ports(count: int) -> list[int]:
    ports: list[int] = []
    for port in range(_FIRST_PORT, _FIRST_PORT + 10_000):
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        ports.append(port)
        if len(ports) == count:
            return ports
    raise RuntimeError("too few free ports")


class Server:
    """A massfed command that serves, and can be killed and started again."""

    def __init__(self, log: Path, *arguments: object) -> None:
        self._log = log
        self._command = [*MASSFED, *map(str, arguments)]
        self.process: psutil.Popen | None = None
        self.address = ""

    def start(self) -> None:
        with self._log.open("ab") as log:
            self.process = psutil.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True
            )
        # Until it is ready, a child node prints empty lines as signs of life.
        if not (line := next(filter(str.strip, self.process.stdout), "")):
            raise RuntimeError(f"a server did not start: {self._log.read_text('utf-8')[-2000:]}")
        self.address = line.split()[-1]

    def kill(self) -> None:
        if self.process is not None:
            if self.process.poll() is None:
                self.process.kill()
            self.process.communicate()
            self.process = None

    def knock_out(self, freeze: bool) -> None:
        if freeze:
            self.process.suspend()
            while self.process.status() != psutil.STATUS_STOPPED:
                time.sleep(0.001)
        else:
            self.kill()

    def bring_back(self) -> None:
        if self.process is None:
            self.start()
        else:
            self.process.resume()

    def usage(self) -> tuple[float, int]:
        """Resident megabytes and open files."""
        files = self.process.num_handles if sys.platform == "win32" else self.process.num_fds
        return self.process.memory_info().rss / 1e6, files()


class Node(Server):
    """A node of one library, with the history by which its answers are judged.

    It listens on a port, or joins a gateway by an invitation.
    """

    def __init__(self, history: LibraryHistory, store: Path, way: int | str) -> None:
        options = ("--port", way, "--child") if isinstance(way, int) else ("--join", way)
        super().__init__(store.with_suffix(".log"), "node", "serve", *options, store)
        self.history = history
        self.store = store
        self.harmed = threading.Lock()
        """Held from a fault until the node is back, so that each return is timed on its own."""

    def restart_on(self, store: Path) -> None:
        self.kill()
        self._command[-1] = str(store)
        self.start()


class Gateway(Server):
    """A gateway with its registry, in which each node is bound to the library of its own name."""

    def __init__(self, folder: Path, name: str, deadline: float, port: int = 0) -> None:
        self._registry, self._port = folder / f"{name}.toml", port
        self._registry.write_text("version = 1\n", "utf-8")
        options = ("--port", port, "--deadline", deadline, "--data-dir", folder / name)
        super().__init__(folder / f"{name}.log", "gateway", "serve", self._registry, *options)

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self._port}"

    def add_node(self, name: str, address: str, *replicas: str) -> None:
        keys = f'address = "{address}"\nreplicas = {list(replicas)}\nlibraries = ["{name}"]'
        self._add(f"nodes.{name}", keys)

    def add_upstream(self, upstream: "Gateway") -> None:
        self._add("upstreams.upstream", f'url = "{upstream.url}"')

    def invite(self, name: str) -> str:
        options = ("--url", self.url, "--library", name)
        return run_command("gateway", "invite", self._registry, name, *options).strip()

    def _add(self, table: str, keys: str) -> None:
        with self._registry.open("a", encoding="utf-8") as file:
            file.write(f"\n[{table}]\n{keys}\n")
