"""Every page of the portal."""

from aiohttp import web

from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.middleware.errors import ERROR_PAGE
from massfed_gateway.portal.answer_cache import ANSWER_CACHE, AnswerCache
from massfed_gateway.portal.own_records import keep_own_records
from massfed_gateway.portal.pages import (
    comparison,
    compound,
    download,
    home,
    jobs,
    network,
    record,
    record_search,
    reference,
    sitemaps,
    spectrum,
    structures,
    texts,
)
from massfed_gateway.portal.rendering import SITE, error_page
from massfed_gateway.portal.site_texts import SITE_TEXTS, SiteTexts
from massfed_gateway.settings import GatewaySettings

_PAGES = (
    home,
    spectrum,
    comparison,
    record_search,
    record,
    structures,
    jobs,
    network,
    reference,
    compound,
    download,
    sitemaps,
    texts,
)


def add_portal(app: web.Application, settings: GatewaySettings) -> None:
    app[SITE_TEXTS] = SiteTexts.read(settings.site_name, settings.pages)
    app[sitemaps.SITEMAPS] = sitemaps.Sitemaps(app[FEDERATION])
    app[ANSWER_CACHE] = AnswerCache(app[FEDERATION])
    app[ERROR_PAGE] = error_page
    app.middlewares.append(keep_own_records)
    SITE.add_static(app)
    for module in _PAGES:
        app.add_routes(module.ROUTES)
