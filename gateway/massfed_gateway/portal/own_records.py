"""The gateway's own records among those of its upstreams: marking them, and keeping them here.

A page's links and lists make queries from the records on it. Those made from a private record
carry `upstream=no`, and go to an upstream only when the user asks for that.
"""

from contextvars import ContextVar

from aiohttp import web
from aiohttp.typedefs import Handler

from massfed.api.nodes import is_upstream
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.federation.audience import kept_here

_SECRET_LIBRARIES: ContextVar[set[str] | None] = ContextVar("secret_libraries", default=None)
"""The own libraries that are not known to be public. None where there is no upstream."""


@web.middleware
async def keep_own_records(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Note the private libraries for a page's templates, and obey its `upstream=no`."""
    federation = request.app[FEDERATION]
    if not federation.upstreams or request.path.startswith("/api/"):
        return await handler(request)
    _SECRET_LIBRARIES.set(federation.secret_libraries())
    with kept_here(request.query.get("upstream") == "no"):
        return await handler(request)


def has_upstreams() -> bool:
    return _SECRET_LIBRARIES.get() is not None


def is_own(node: str) -> bool:
    """Whether to mark a node's hits as the gateway's own. Without upstreams, all are."""
    return has_upstreams() and not is_upstream(node)


def stays_here(library: str) -> bool:
    """Whether what is made from this library's records must be kept from upstreams."""
    return library.casefold() in (_SECRET_LIBRARIES.get() or ())
