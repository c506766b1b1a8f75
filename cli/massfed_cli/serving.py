"""Running a server from a command: its log, and how it ends."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import TypeVar

from massfed.net.expiry import Expiry, expiry_warnings, log_daily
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

    # A request needs the GIL a dozen times, and a busy thread keeps it this long each time.
    sys.setswitchinterval(0.001)
    asyncio.run(run())


@asynccontextmanager
async def with_expiry_warnings(
    server: AbstractAsyncContextManager[T], certificates: Sequence[Expiry]
) -> AsyncIterator[T]:
    """The same server, which also logs the certificates that are about to expire."""
    warning = asyncio.create_task(log_daily(lambda: expiry_warnings(certificates)))
    try:
        async with server as address:
            yield address
    finally:
        warning.cancel()
