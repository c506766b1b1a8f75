"""The web application: the API and the portal over one federation."""

from aiohttp import web

from massfed_gateway.api.operation import FEDERATION
from massfed_gateway.api.responses import explain_failures
from massfed_gateway.api.routes import add_api
from massfed_gateway.federation import Federation
from massfed_gateway.portal.routes import add_portal

MAX_BODY_BYTES = 32 * 2**20


def create_app(federation: Federation) -> web.Application:
    app = web.Application(middlewares=[explain_failures], client_max_size=MAX_BODY_BYTES)
    app[FEDERATION] = federation
    add_api(app)
    add_portal(app)
    app.on_response_prepare.append(_forbid_sniffing)
    return app


async def _forbid_sniffing(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
