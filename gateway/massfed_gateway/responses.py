"""What handlers share in making an HTTP response."""

import asyncio
from typing import Any

import msgspec
from aiohttp import web

_STALLED_SECONDS = 60
_MAX_HOST_LENGTH = 260
"""That of a DNS name with a port. A client can send any, and a sitemap repeats it in each URL."""


def json_response(
    answer: Any, status: int = 200, content_type: str = "application/json"
) -> web.Response:
    return web.Response(body=msgspec.json.encode(answer), status=status, content_type=content_type)


async def write_block(response: web.StreamResponse, block: bytes) -> None:
    """Send part of a streamed response. Raises TimeoutError if the client has stopped reading."""
    async with asyncio.timeout(_STALLED_SECONDS):
        await response.write(block)


def origin_of(request: web.Request) -> str:
    """The gateway's URL as the client knows it, for links that must be absolute."""
    return f"{request.scheme}://{request.host[:_MAX_HOST_LENGTH]}"
