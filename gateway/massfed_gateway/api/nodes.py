"""Routes that tell how the gateway and its nodes are."""

from aiohttp import web
from msgspec import Struct
from prometheus_client import generate_latest

from massfed.api.nodes import NodesAnswer
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.metrics import METRICS
from massfed_gateway.responses import json_response


class Health(Struct):
    """The answer to a health or readiness check."""

    status: str


async def get_nodes(request: web.Request) -> web.Response:
    return json_response(request.app[FEDERATION].nodes())


async def get_health(request: web.Request) -> web.Response:
    return json_response(Health("ok"))


async def get_readiness(request: web.Request) -> web.Response:
    # One node is enough: an outage elsewhere must not take every gateway out of service.
    if not request.app[FEDERATION].up():
        raise web.HTTPServiceUnavailable(text="no node can be reached")
    return json_response(Health("ready"))


async def get_metrics(request: web.Request) -> web.Response:
    body = generate_latest(request.app[METRICS].registry)
    return web.Response(
        body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    )


OPERATIONS = [
    Operation("GET", "/api/v1/nodes", "List every registered node", get_nodes, {JSON: NodesAnswer}),
    Operation("GET", "/healthz", "Whether the gateway runs", get_health, {JSON: Health}),
    Operation("GET", "/readyz", "Whether searches can be answered", get_readiness, {JSON: Health}),
    Operation("GET", "/metrics", "Metrics for Prometheus", get_metrics, {"text/plain": str}),
]
