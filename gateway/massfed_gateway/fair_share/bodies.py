"""Reading a request's body into memory, within its reservation."""

import asyncio
import zlib
from collections.abc import AsyncIterator
from dataclasses import replace

from aiohttp import hdrs, web

from massfed.errors import InputError
from massfed.text import shorten
from massfed.web.uploads import Part, SizeLimit, whole_body
from massfed_gateway.fair_share.context import SCHEDULER, current_client
from massfed_gateway.fair_share.memory import RESERVATION
from massfed_gateway.fair_share.threads import offload

MAX_BODY_BYTES = 32 * 2**20

_LIMIT = SizeLimit(MAX_BODY_BYTES, f"the body is over the limit of {MAX_BODY_BYTES >> 20} MiB")
_SMALL_WHEN_UNPACKED = 2**18
_GZIP_OR_ZLIB, _RAW_DEFLATE = 32 + zlib.MAX_WBITS, -zlib.MAX_WBITS
_MAX_MEMBERS = 1000


async def read_body(request: web.Request, limit: SizeLimit = _LIMIT) -> bytes:
    """The whole body, unpacked if its `Content-Encoding` is gzip or deflate.

    It stays packed until it has all arrived, so an unfinished one holds only what was sent.
    """
    encoding = request.headers.get(hdrs.CONTENT_ENCODING, "identity").lower()
    if encoding not in ("identity", "gzip", "deflate"):
        cause = f"cannot be '{shorten(encoding)}'; choose gzip or deflate, or leave it out"
        raise InputError(cause, field="Content-Encoding")
    reservation, blocks, size = request[RESERVATION], [], 0
    part = throttled(whole_body(request, limit))
    await reservation.wait_to_hold(stated := request.content_length or 0)
    async for block in part.blocks:
        blocks.append(block)
        await reservation.wait_to_hold(max(size := size + len(block), stated))
    body = b"".join(blocks)
    del blocks
    if encoding == "identity":
        return body
    if len(unpacked := _unpack(body, _SMALL_WHEN_UNPACKED)) > _SMALL_WHEN_UNPACKED:
        await reservation.wait_to_hold(size + limit.size)
        unpacked = await offload(_unpack, body, limit.size, costly=True)
    limit.check(len(unpacked))
    reservation.hold(len(unpacked))
    return unpacked


def throttled(part: Part) -> Part:
    """The same part of a body, read at a bounded rate while others search."""

    async def blocks() -> AsyncIterator[bytes]:
        scheduler = SCHEDULER.get()
        async for block in part.blocks:
            yield block
            if scheduler and (delay := scheduler.read_delay(current_client(), len(block))):
                await asyncio.sleep(delay)

    return replace(part, blocks=blocks())


def _unpack(packed: bytes, max_bytes: int) -> bytes:
    """The content, cut off one byte past `max_bytes`."""
    # Some clients send deflate without its zlib header.
    has_header = packed[:2] == b"\x1f\x8b" or int.from_bytes(packed[:1]) & 0x0F == 8
    parts: list[bytes] = []
    room = max_bytes + 1
    try:
        while packed and room and len(parts) < _MAX_MEMBERS:
            member = zlib.decompressobj(_GZIP_OR_ZLIB if has_header else _RAW_DEFLATE)
            parts.append(member.decompress(packed, room))
            room, packed = room - len(parts[-1]), member.unused_data
            if room and not member.eof:
                raise zlib.error
        if packed and room:
            raise zlib.error
    except zlib.error:
        raise InputError("the body is cut short or wrongly encoded") from None
    return b"".join(parts)
