"""What the commands that run a server share: their options, and how they end."""

import asyncio
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def address_options(default_port: int) -> Callable[[F], F]:
    host = click.option("--host", default="127.0.0.1", show_default=True, help="Listen here.")
    port = click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=default_port,
        show_default=True,
        help="0 takes any free port.",
    )
    return lambda command: host(port(command))


def start_logging(level: int = logging.INFO) -> None:
    logging.basicConfig(level=level, format="%(asctime)s %(levelname)s %(message)s")


def serve_until_stopped(server: AbstractAsyncContextManager[T], ready: Callable[[T], None]) -> None:
    """Run a server until Ctrl-C or SIGTERM, and let it finish what it has begun."""

    async def run() -> None:
        stopped = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stopped.set())
        async with server as address:
            ready(address)
            while not stopped.is_set():
                # A signal that lands on one of gRPC's threads does not wake the loop by itself.
                await asyncio.sleep(0.1)

    asyncio.run(run())


def exit_with_parent() -> None:
    """End this process when its standard input closes, as it does even if the parent is killed."""

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
