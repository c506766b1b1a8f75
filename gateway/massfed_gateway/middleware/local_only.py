"""Keeping other sites out of a loopback gateway that shows private libraries without sign-in."""

from aiohttp import web
from aiohttp.typedefs import Handler

from massfed.net.addresses import is_loopback
from massfed_gateway.app_keys import FEDERATION


@web.middleware
async def refuse_other_hosts(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Refuse a Host header other than loopback, while the gateway has a reader token.

    A site can point its own name at 127.0.0.1, and its pages could then read the answers.
    """
    if request.app[FEDERATION].holds_reader_token:
        name = request.host if request.host.endswith("]") else request.host.rsplit(":", 1)[0]
        if not is_loopback(name.strip("[]")):
            raise web.HTTPForbidden(text="this gateway answers only as localhost or 127.0.0.1")
    return await handler(request)
