"""The web application: the API and the portal over one federation."""

from aiohttp import web

from massfed.net.addresses import is_loopback
from massfed_gateway.api.routes import add_api
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.bodies import MAX_BODY_BYTES
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.routes import add_jobs
from massfed_gateway.joining.invited_nodes import InvitedNodes
from massfed_gateway.joining.route import JoinRoute
from massfed_gateway.metrics import METRICS, Metrics
from massfed_gateway.middleware.access_tokens import AccessTokens
from massfed_gateway.middleware.clients import ClientResolver
from massfed_gateway.middleware.errors import explain_failures
from massfed_gateway.middleware.fair_share import share_fairly
from massfed_gateway.middleware.local_only import refuse_other_hosts
from massfed_gateway.middleware.rate_limit import limit_rate
from massfed_gateway.middleware.sign_in import require_sign_in
from massfed_gateway.middleware.tracing import add_request_id_header, trace_requests
from massfed_gateway.portal.pages.sign_in import SignInPages
from massfed_gateway.portal.routes import add_portal
from massfed_gateway.settings import GatewaySettings


def create_app(
    federation: Federation,
    settings: GatewaySettings,
    tokens: AccessTokens | None,
    invited: InvitedNodes | None = None,
) -> web.Application:
    """Build the web application, with its middleware, API, job queue and portal.

    With `tokens`, only those who hold one are let in. With `invited`, nodes can dial in.
    """
    metrics, clients = Metrics(federation), ClientResolver(settings.trusted_proxies)
    middlewares = [
        trace_requests(metrics, clients),
        explain_failures,
        share_fairly(federation.scheduler, clients),
        *limit_rate(settings.rate_limit, clients),
    ]
    if tokens is None and is_loopback(settings.host) and not settings.trusted_proxies:
        middlewares.append(refuse_other_hosts)
    app = web.Application(middlewares=middlewares, client_max_size=MAX_BODY_BYTES)
    app[FEDERATION], app[METRICS] = federation, metrics
    add_api(app)
    add_jobs(app, settings.data_dir)
    add_portal(app, settings)
    if invited is not None:
        JoinRoute(invited, federation, clients).add_to(app)
    if tokens is not None:
        require_sign_in(app, tokens)
        SignInPages(tokens, clients).add_to(app)
    app.on_response_prepare.extend([_forbid_sniffing, add_request_id_header])
    return app


async def _forbid_sniffing(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
