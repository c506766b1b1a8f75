"""The middleware that turns every failure into a problem document or an error page."""

import logging
from collections.abc import Awaitable, Callable

from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from massfed.api.problems import MEDIA_TYPE, Problem, problem, problem_of
from massfed.errors import MassfedError
from massfed.text import shorten
from massfed_gateway.responses import json_response

log = logging.getLogger(__name__)

ERROR_PAGE = web.AppKey[Callable[[web.Request, Problem], Awaitable[web.Response | None]]](
    "error_page"
)
"""Set by the portal: a page for a problem, or None where the request wants JSON."""

_KEPT_HEADERS = (hdrs.ALLOW, hdrs.RETRY_AFTER, hdrs.WWW_AUTHENTICATE)


@web.middleware
async def explain_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    headers: dict[str, str] = {}
    try:
        return await handler(request)
    except MassfedError as error:
        found = problem_of(error)
    except web.HTTPError as error:
        found = problem(error.status, _detail(request, error))
        headers = {name: error.headers[name] for name in _KEPT_HEADERS if name in error.headers}
        if headers.get(hdrs.RETRY_AFTER, "").isdigit():
            found.retry_after = int(headers[hdrs.RETRY_AFTER])
    except (web.RequestPayloadError, HttpProcessingError):
        found = problem(400, "the body is cut short or wrongly encoded")
    except (web.HTTPException, ConnectionError):
        raise
    except Exception:
        log.exception("%s %s failed", request.method, shorten(request.path))
        found = problem(500, "the gateway failed; its log says why")
    if found.retry_after is not None:
        headers[hdrs.RETRY_AFTER] = str(found.retry_after)
    response = await request.app[ERROR_PAGE](request, found) if ERROR_PAGE in request.app else None
    if response is None:
        response = json_response(found, found.status, MEDIA_TYPE)
    response.headers.update(headers)
    return response


def _detail(request: web.Request, error: web.HTTPError) -> str:
    """The message of an HTTP error, with plainer words in place of aiohttp's default text."""
    if error.text and error.text != f"{error.status}: {error.reason}":
        return error.text
    if isinstance(error, web.HTTPMethodNotAllowed):
        return f"{shorten(request.path)} takes {', '.join(sorted(error.allowed_methods))}"
    if isinstance(error, web.HTTPNotFound):
        return f"there is nothing at {shorten(request.path)}"
    return error.reason
