"""The routes through which other gateways use this one as an upstream."""

import msgspec
from aiohttp import web

from massfed.errors import InputError
from massfed.text import shorten
from massfed.web.uploads import SizeLimit
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.bodies import read_body
from massfed_gateway.federation.relay import (
    MEDIA_TYPE,
    NODES_PATH,
    PATH,
    RelayedNodes,
    RelayRequest,
)
from massfed_gateway.searches.relay import relay

_MAX_REQUEST_BYTES = 4 * 2**20
_LIMIT = SizeLimit(_MAX_REQUEST_BYTES, f"a relayed call is at most {_MAX_REQUEST_BYTES >> 20} MiB")


async def post_relay(request: web.Request) -> web.Response:
    try:
        relayed = msgspec.msgpack.decode(await read_body(request, _LIMIT), type=RelayRequest)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the body is no relayed call: {shorten(str(error), 200)}") from None
    return _response(await relay(request.app[FEDERATION], relayed))


async def get_relayed_nodes(request: web.Request) -> web.Response:
    federation = request.app[FEDERATION]
    return _response(
        RelayedNodes(federation.id, federation.states("with_private" in request.query))
    )


def _response(message: msgspec.Struct) -> web.Response:
    return web.Response(body=msgspec.msgpack.encode(message), content_type=MEDIA_TYPE)


ROUTES = [web.post(PATH, post_relay), web.get(NODES_PATH, get_relayed_nodes)]
