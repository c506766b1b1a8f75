"""From a handler's result or failure to a page."""

import difflib
import logging
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import urlencode

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler
from markupsafe import Markup

from massfed.chemistry.depiction import draw_svg
from massfed.errors import InputError, MassfedError, NotFoundError
from massfed.web.site import Site
from massfed_node.admin.access import ROOT
from massfed_node.admin.draft import FIELD_LABELS
from massfed_node.admin.forms import PAGE_ROWS
from massfed_node.admin.workspace import WORKSPACE
from massfed_node.store.editing import ConflictError

log = logging.getLogger(__name__)

SITE = Site("massfed_node.admin")
SITE.environment.globals.update(FIELD_LABELS=FIELD_LABELS, PAGE_ROWS=PAGE_ROWS)
SITE.environment.filters["moment"] = lambda iso: (
    f"{datetime.fromisoformat(iso).astimezone():%Y-%m-%d %H:%M}"
)


def page_url(request: web.Request, path: str = "", /, **query: object) -> str:
    """The URL of one of the pages. Empty query values are left out."""
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{request[ROOT]}/{path}{'?' if given else ''}{given}"


def fragment(request: web.Request, template: str, **context: Any) -> str:
    """Render a part of a page, for a script to insert."""
    return SITE.html(template, at=partial(page_url, request), **context)


def page(request: web.Request, template: str, status: int = 200, **context: Any) -> web.Response:
    """Render a whole page, with the notice that a `redirect` left for it."""
    workspace = request.app[WORKSPACE]
    return SITE.page(
        template,
        status=status,
        at=partial(page_url, request),
        workspace=workspace,
        notice=workspace.notices.get(request.query.get("done", "")),
        **context,
    )


def redirect(request: web.Request, path: str, notice: str = "", /, **query: object) -> web.Response:
    """Redirect to a page that shows `notice`, so that reloading repeats no change."""
    done = notice and request.app[WORKSPACE].notices.add(notice)
    location = page_url(request, path, **query, done=done)
    return web.Response(status=303, headers={hdrs.LOCATION: location})


def drawing(structure: str | None) -> Markup | None:
    """A structure as SVG, or None if it is missing or cannot be drawn."""
    try:
        return Markup(draw_svg(structure)) if structure else None
    except InputError:
        return None


def differences(old: str, new: str) -> list[str]:
    """The lines that go (`-`) and come (`+`)."""
    lines = difflib.unified_diff(old.splitlines(), new.splitlines(), n=0, lineterm="")
    return [line for line in list(lines)[2:] if not line.startswith("@@")]


def status_of(error: MassfedError) -> int:
    """The HTTP status for an error."""
    known = ((InputError, 400), (NotFoundError, 404), (ConflictError, 409))
    return next((status for kind, status in known if isinstance(error, kind)), 503)


@web.middleware
async def explain_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Turn any failure into an error page, or into JSON for a script that asks for that."""
    try:
        return await handler(request)
    except web.HTTPError as error:
        status = error.status
        message = "there is no such page" if status in (404, 405) else error.text
    except MassfedError as error:
        status, message = status_of(error), str(error)
    except OSError as error:
        status, message = 503, f"a file could not be written or read: {error.strerror or error}"
    except Exception:
        log.exception("a page failed")
        status, message = 500, "this is a fault in massfed; its terminal has details to report"
    if request.headers.get(hdrs.ACCEPT) == "application/json":
        return web.json_response({"problem": message}, status=status)
    if ROOT not in request:
        return SITE.page("refused.html", status=status, message=message)
    return page(request, "error.html", status, message=message)
