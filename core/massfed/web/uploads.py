"""Reading a request's body or multipart form piece by piece, within limits.

aiohttp's `client_max_size` does not bind a streamed body, so the bytes are counted here.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import PureWindowsPath
from typing import IO, TypeVar

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from massfed.errors import InputError
from massfed.text import shorten

T = TypeVar("T")

MAX_FIELDS = 200
"""In one form, files aside."""
MAX_FIELD_BYTES = 2**16

_BLOCK_BYTES = 2**20
_STALLED_SECONDS = 60


@dataclass(frozen=True)
class SizeLimit:
    """The most bytes that a body may have, and what its sender is told beyond that."""

    size: int
    message: str

    def check(self, size: int | None) -> None:
        if (size or 0) > self.size:
            raise web.HTTPRequestEntityTooLarge(self.size, text=self.message)


@dataclass(frozen=True)
class Part:
    """One field or file of a form, or a whole body. It can be read once, before the next part."""

    name: str
    file_name: str | None
    """As the sender calls the file, without its folders. It is only fit to be shown."""
    blocks: AsyncIterator[bytes]

    async def text(self, max_bytes: int = MAX_FIELD_BYTES, advice: str = "") -> str:
        """Read the part as text. Beyond `max_bytes`, raises InputError that ends in `advice`."""
        data = bytearray()
        async for block in self.blocks:
            data += block
            if len(data) > max_bytes:
                raise InputError(f"is too long{advice}", field=shorten(self.name))
        return data.decode(errors="replace")

    async def save(self, file: IO[bytes], after_block: Callable[[], None] = lambda: None) -> None:
        """Write the part to a file, calling `after_block` after each block."""
        async for block in self.blocks:
            await asyncio.to_thread(file.write, block)
            after_block()


def whole_body(request: web.Request, limit: SizeLimit) -> Part:
    """The request's body as one part, for an upload that is not a form."""
    limit.check(request.content_length)
    return Part("", None, _blocks(request, partial(request.content.read, _BLOCK_BYTES), limit))


async def form_parts(
    request: web.Request, limit: SizeLimit, max_fields: int = MAX_FIELDS
) -> AsyncIterator[Part]:
    """The parts of a multipart form. Raises InputError if it is malformed or cut short."""
    limit.check(request.content_length)
    fields = 0
    with _explaining_bad_form():
        reader = await request.multipart()
    while True:
        with _explaining_bad_form():
            part = await _unless_stalled(reader.next())
        if part is None:
            return
        limit.check(request.content.total_bytes)
        if not isinstance(part, BodyPartReader) or (
            (fields := fields + (not part.filename)) > max_fields
        ):
            raise InputError("the form has too many fields, or nested ones")
        file_name = shorten(PureWindowsPath(part.filename).name, 200) if part.filename else None
        blocks = _blocks(request, partial(part.read_chunk, _BLOCK_BYTES), limit)
        yield Part(part.name or "", file_name, blocks)
        # Left to aiohttp, the rest of a part would be skipped without being counted.
        async for _ in blocks:
            pass


async def _blocks(
    request: web.Request, read: Callable[[], Awaitable[bytes]], limit: SizeLimit
) -> AsyncIterator[bytes]:
    """Yield what `read` returns until it is empty, keeping the whole body within the limit."""
    while True:
        with _explaining_bad_form():
            block = await _unless_stalled(read())
        limit.check(request.content.total_bytes)
        if not block:
            return
        yield block


async def _unless_stalled(read: Awaitable[T]) -> T:
    """Await a read, and answer 408 if it takes too long."""
    try:
        return await asyncio.wait_for(read, _STALLED_SECONDS)
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="the upload stalled") from None


@contextmanager
def _explaining_bad_form() -> Iterator[None]:
    """Turn the many errors that aiohttp raises for a malformed form into one InputError."""
    try:
        yield
    except (ValueError, AssertionError, RuntimeError, LookupError, HttpProcessingError):
        raise InputError("the form is malformed or cut short") from None
