"""Every page of the portal."""

from aiohttp import web

from massfed_gateway.api.operation import FEDERATION
from massfed_gateway.api.responses import ERROR_PAGE
from massfed_gateway.portal.memory import MEMORY, Memory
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
    app[MEMORY] = Memory(app[FEDERATION])
    app[ERROR_PAGE] = error_page
    SITE.add_static(app)
    for module in _PAGES:
        app.add_routes(module.ROUTES)
