"""What the commands that run a server share: their options, and how they end."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from massfed.addresses import is_loopback
from massfed.errors import InputError
from massfed.logs import JsonFormatter, TextFormatter, request_log
from massfed.text import shorten
from massfed_cli.option_values import option_group

if TYPE_CHECKING:
    from massfed.certificates import Identity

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


FILE = click.Path(path_type=Path)

tls_options: Callable[[Any], Any] = option_group(
    click.option("--certificate", type=FILE, help="Serve TLS with this certificate."),
    click.option("--key", type=FILE, help="The key of --certificate."),
    click.option("--plaintext", is_flag=True, help="Allow no TLS to or from other machines."),
)
log_options: Callable[[Any], Any] = option_group(
    click.option(
        "--log-format", type=click.Choice(["text", "json"]), default="text", show_default=True
    ),
    click.option("--log-requests", is_flag=True, help="Log one line for every request."),
)


def server_identity(
    host: str, certificate: Path | None, key: Path | None, plaintext: bool
) -> "Identity | None":
    """What `tls_options` chose. Raises InputError for plain text off loopback without the flag."""
    if certificate or key:
        from massfed.certificates import read_identity

        return read_identity(certificate, key, ("--certificate", "--key"))
    if not is_loopback(host) and not plaintext:
        raise InputError(
            f"other machines can reach '{shorten(host)}', so give --certificate and --key "
            "(`massfed node certificate` makes them), or allow unencrypted traffic with "
            "--plaintext",
            field="--host",
        )
    return None


def start_logging(
    level: int = logging.INFO, log_format: str = "text", log_requests: bool = False
) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if log_format == "json" else TextFormatter())
    logging.basicConfig(level=level, handlers=[handler])
    if log_requests:
        request_log.setLevel(logging.INFO)


def serve_until_stopped(server: AbstractAsyncContextManager[T], ready: Callable[[T], None]) -> None:
    """Run a server until Ctrl-C or SIGTERM, and let it finish what it has begun."""

    async def run() -> None:
        stopped, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            if sys.platform == "win32":
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
            else:
                loop.add_signal_handler(number, stopped.set)
        async with server as address:
            # What start-up loaded stays for good, so the collector need not walk it again.
            gc.freeze()
            ready(address)
            await stopped.wait()

    asyncio.run(run())


def exit_with_parent() -> None:
    """End this process when its standard input closes, as it does even if the parent is killed."""

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
