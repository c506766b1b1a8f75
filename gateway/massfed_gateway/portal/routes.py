"""Every page of the portal."""

from aiohttp import web

from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.middleware.errors import ERROR_PAGE
from massfed_gateway.portal.answer_cache import ANSWER_CACHE, AnswerCache
from massfed_gateway.portal.own_records import keep_own_records
from massfed_gateway.portal.pages import (
    comparison,
    home,
    jobs,
    network,
    record,
    record_search,
    reference,
    spectrum,
    structures,
)
from massfed_gateway.portal.rendering import SITE, error_page

_PAGES = (home, spectrum, comparison, record_search, record, structures, jobs, network, reference)


def add_portal(app: web.Application) -> None:
    app[ANSWER_CACHE] = AnswerCache(app[FEDERATION])
    app[ERROR_PAGE] = error_page
    app.middlewares.append(keep_own_records)
    SITE.add_static(app)
    for module in _PAGES:
        app.add_routes(module.ROUTES)
