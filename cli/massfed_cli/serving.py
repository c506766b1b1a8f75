"""Running a server from a command: its log, and how it ends."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import TypeVar

from massfed.system.logs import JsonFormatter, TextFormatter, request_log

T = TypeVar("T")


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
