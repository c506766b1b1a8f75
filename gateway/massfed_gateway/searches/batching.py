"""A stream of spectra as a series of bounded calls, answered in order."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable
from contextlib import aclosing
from typing import Any, TypeVar

from massfed.spectrum import Spectrum, in_groups

A = TypeVar("A")
T = TypeVar("T")

_PEAKS_PER_CALL = 60_000
"""About 1 MiB."""
_CALLS_AHEAD = 3


async def in_chunks(
    spectra: Iterable[Spectrum],
    size: int,
    answer: Callable[[list[Spectrum]], Coroutine[Any, Any, list[A]]],
) -> AsyncGenerator[list[tuple[Spectrum, A]], None]:
    """Each chunk of at most `size` spectra with its answers."""
    async with aclosing(chunk_results(spectra, size, answer)) as results:
        async for chunk, answers in results:
            yield list(zip(chunk, answers, strict=True))


async def chunk_results(
    spectra: Iterable[Spectrum],
    size: int,
    answer: Callable[[list[Spectrum]], Coroutine[Any, Any, T]],
) -> AsyncGenerator[tuple[list[Spectrum], T], None]:
    """Each chunk of at most `size` spectra with its result. A few are in flight at a time."""
    chunks = in_groups(spectra, size, _PEAKS_PER_CALL)
    pending: deque[tuple[list[Spectrum], asyncio.Task[T]]] = deque()
    try:
        while True:
            while len(pending) < _CALLS_AHEAD and (chunk := next(chunks, None)):
                pending.append((chunk, asyncio.create_task(answer(chunk))))
            if not pending:
                return
            chunk, task = pending.popleft()
            yield chunk, await task
    finally:
        for _, task in pending:
            task.cancel()
        await asyncio.gather(*(task for _, task in pending), return_exceptions=True)
