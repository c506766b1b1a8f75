"""Work in threads, on the current client's account."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from massfed_gateway.fair_share.context import SCHEDULER, current_client
from massfed_gateway.fair_share.scheduler import CHEAP_SECONDS, SHARE, Unit

T = TypeVar("T")

_THREADS = ThreadPoolExecutor(48, "work")
"""More threads than any one client may use, so that some are always left for the others."""


async def offload(
    function: Callable[..., T], /, *arguments: Any, costly: bool = False, elsewhere: bool = False
) -> T:
    """As `asyncio.to_thread`, in the client's turn.

    Say `costly` where the input's size tells, and `elsewhere` if a worker process does the work.
    """
    if (scheduler := SCHEDULER.get()) is None:
        return await asyncio.to_thread(function, *arguments)
    named = function.func if isinstance(function, partial) else function
    unit = Unit(current_client(), named.__qualname__, costly)

    def timed() -> T:
        started = time.thread_time()
        try:
            return function(*arguments)
        finally:
            # Not the time that passed, which would count the pauses of `paced`, and other threads.
            unit.cost = None if elsewhere else time.thread_time() - started

    def finish(done: asyncio.Future[T]) -> None:
        # Read here, as asyncio would log a failure for which nobody waits any more.
        done.exception()
        scheduler.finish(unit)

    await scheduler.start(unit)
    future = asyncio.get_running_loop().run_in_executor(_THREADS, copy_context().run, timed)
    # A thread cannot be stopped, so a client that hangs up keeps its turn until the work ends.
    future.add_done_callback(finish)
    return await asyncio.shield(future)


def paced(items: Iterable[T]) -> Iterator[T]:
    """The items of a long loop in a thread, with pauses in which others' searches have the GIL."""
    scheduler, unit = SCHEDULER.get(), Unit(current_client(), "", costly=True)
    since = time.monotonic()
    for item in items:
        yield item
        if scheduler and (worked := time.monotonic() - since) > CHEAP_SECONDS:
            if scheduler.is_contended(unit):
                time.sleep(min(worked, 1) * (1 / SHARE - 1))
            since = time.monotonic()
