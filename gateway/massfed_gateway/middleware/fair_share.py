"""Charging each request to its client."""

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from massfed_gateway.fair_share.context import acting_for, client_key
from massfed_gateway.middleware.clients import ClientResolver


def share_fairly(clients: ClientResolver) -> Middleware:
    """A middleware under which all that a request does counts as its client's."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        with acting_for(client_key(clients.of(request).address)):
            return await handler(request)

    return middleware
