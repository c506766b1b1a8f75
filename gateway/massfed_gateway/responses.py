"""An answer as an HTTP response."""

from typing import Any

import msgspec
from aiohttp import web


def json_response(
    answer: Any, status: int = 200, content_type: str = "application/json"
) -> web.Response:
    return web.Response(body=msgspec.json.encode(answer), status=status, content_type=content_type)
