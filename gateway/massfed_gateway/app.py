"""The web application: the API and the portal over one federation."""

from aiohttp import web

from massfed.addresses import is_loopback
from massfed_gateway.access import AccessTokens
from massfed_gateway.api.operation import FEDERATION
from massfed_gateway.api.responses import explain_failures
from massfed_gateway.api.routes import add_api
from massfed_gateway.clients import Clients
from massfed_gateway.federation import Federation
from massfed_gateway.jobs.routes import add_jobs
from massfed_gateway.local_only import refuse_other_names
from massfed_gateway.metrics import METRICS, Metrics
from massfed_gateway.portal.routes import add_portal
from massfed_gateway.rate_limit import limit_rate
from massfed_gateway.settings import GatewaySettings
from massfed_gateway.sign_in import SignIn
from massfed_gateway.tracing import state_request_id, trace_requests

MAX_BODY_BYTES = 32 * 2**20


def create_app(
    federation: Federation, settings: GatewaySettings, tokens: AccessTokens | None
) -> web.Application:
    """With `tokens`, only those who hold one are let in."""
    metrics, clients = Metrics(federation), Clients(settings.trusted_proxies)
    middlewares = [
        trace_requests(metrics, clients),
        explain_failures,
        *limit_rate(settings.rate_limit, clients),
    ]
    if tokens is None and is_loopback(settings.host) and not settings.trusted_proxies:
        middlewares.append(refuse_other_names)
    app = web.Application(middlewares=middlewares, client_max_size=MAX_BODY_BYTES)
    app[FEDERATION], app[METRICS] = federation, metrics
    add_api(app)
    add_jobs(app, settings.data_dir)
    add_portal(app)
    if tokens is not None:
        SignIn(tokens, clients).add_to(app)
    app.on_response_prepare.extend([_forbid_sniffing, state_request_id])
    return app


async def _forbid_sniffing(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
