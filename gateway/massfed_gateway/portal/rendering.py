"""The portal's templates, and failures as pages."""

from functools import partial
from typing import Any
from urllib.parse import quote

from aiohttp import web

from massfed.api.filters import RANGE_FILTERS
from massfed.api.nodes import is_upstream
from massfed.api.problems import Problem, problem_of
from massfed.errors import MassfedError
from massfed.records.accession import short_accession
from massfed.records.libraries import is_demo
from massfed.web.site import Site
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.audience import is_kept_here
from massfed_gateway.middleware.access_tokens import SIGNED_IN
from massfed_gateway.portal import labels, own_records, presets
from massfed_gateway.portal.matches import precursor_difference
from massfed_gateway.portal.parameters import FILTERS, Parameters
from massfed_gateway.portal.site_texts import SITE_TEXTS

_JSON_PATHS = ("/api/", "/MassBank-api", "/proxi/", "/healthz", "/readyz", "/metrics")


def url(path: str, **texts: str | None) -> str:
    return Parameters(texts.items()).url(path)


def record_url(accession: str) -> str:
    return f"/records/{quote(accession, safe='')}"


def compound_url(key: str, library: str) -> str:
    """The page of a compound that a record of this library names."""
    is_kept = own_records.stays_here(library) or is_kept_here()
    return url(f"/compounds/{quote(key, safe='')}", upstream="no" if is_kept else None)


SITE = Site("massfed_gateway.portal")
SITE.environment.tests.update(demo=is_demo, kept=own_records.stays_here)
SITE.environment.globals.update(
    FILTERS=FILTERS,
    LABELS=labels.LABELS,
    PRESETS=presets.PRESETS,
    SCORE_NAMES=presets.SCORE_NAMES,
    url=url,
    precursor_difference=precursor_difference,
    compound_url=compound_url,
    fault_message=labels.fault_message,
    has_upstreams=own_records.has_upstreams,
    is_demo=is_demo,
    is_own=own_records.is_own,
    is_upstream=is_upstream,
    stays_here=own_records.stays_here,
    RANGE_FILTERS=RANGE_FILTERS,
    record_url=record_url,
    short_accession=short_accession,
)


async def page(
    request: web.Request,
    template: str,
    /,
    *,
    error: MassfedError | None = None,
    status: int = 200,
    costly: bool = False,
    **context: Any,
) -> web.Response:
    """Render a template as a response. An `error` is shown on the page, and sets its status.

    Rendering takes place in a thread, as a page of plots would hold up other requests.
    """
    render = partial(
        SITE.page,
        template,
        status=problem_of(error).status if error else status,
        path=request.path,
        site=request.app[SITE_TEXTS],
        signed_in=request.get(SIGNED_IN, False),
        error=error,
        invalid=labels.field_at_fault(error),
        **context,
    )
    return await offload(render, costly=costly)


async def error_page(request: web.Request, problem: Problem) -> web.Response | None:
    """A problem as a page, or None on a path that answers in JSON."""
    if request.path.startswith(_JSON_PATHS) or request.path == "/api":
        return None
    accession = request.match_info.get("accession")
    return await page(
        request, "error.html", status=problem.status, problem=problem, accession=accession
    )
