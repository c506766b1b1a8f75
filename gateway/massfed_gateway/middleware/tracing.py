"""Each request's id, its log line and its timing."""

import logging
import os
import time

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from massfed.system.logs import REQUEST_ID, fields, is_request_id, request_log
from massfed_gateway.metrics import Metrics
from massfed_gateway.middleware.clients import ClientResolver
from massfed_gateway.middleware.rate_limit import HEALTH_CHECKS

REQUEST_ID_HEADER = "X-Request-Id"
_CLIENT_LEFT = 499


def trace_requests(metrics: Metrics, clients: ClientResolver) -> Middleware:
    """The middleware that gives each request an id, times it and logs it."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        started, status = time.monotonic(), _CLIENT_LEFT
        given = request.headers.get(REQUEST_ID_HEADER, "")
        REQUEST_ID.set(given if is_request_id(given) else os.urandom(8).hex())
        try:
            response = await handler(request)
            status = response.status
            return response
        except web.HTTPException as redirect:
            status = redirect.status
            raise
        finally:
            # The route's pattern, as a URL holds a confidential query or a job's key.
            resource = request.match_info.route.resource
            route = resource.canonical if resource is not None else "unknown"
            seconds = time.monotonic() - started
            metrics.requests.labels(route, status).observe(seconds)
            if request_log.isEnabledFor(logging.INFO) and route not in HEALTH_CHECKS:
                line = fields(
                    method=request.method,
                    route=route,
                    status=status,
                    elapsed_ms=round(seconds * 1000, 2),
                    client=clients.of(request).address,
                )
                request_log.info("request", extra=line)

    return middleware


async def add_request_id_header(request: web.Request, response: web.StreamResponse) -> None:
    if request_id := REQUEST_ID.get():
        response.headers[REQUEST_ID_HEADER] = request_id


def _is_own_fault(record: logging.LogRecord) -> bool:
    """Whether to keep a log record: not if a client's bad request or connection caused it.

    aiohttp logs a malformed request with its bytes, which may be a token or a cookie.
    """
    causes = (HttpProcessingError, web.RequestPayloadError, ConnectionError)
    return not (record.exc_info and isinstance(record.exc_info[1], causes))


protocol_log = logging.getLogger("massfed.http")
protocol_log.addFilter(_is_own_fault)
