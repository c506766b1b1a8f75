"""Every operation of the API."""

from aiohttp import web

from massfed_gateway.api import identify, nodes, record_search, records, spectrum

OPERATIONS = [
    *spectrum.OPERATIONS,
    *record_search.OPERATIONS,
    *identify.OPERATIONS,
    *records.OPERATIONS,
    *nodes.OPERATIONS,
]


def add_api(app: web.Application) -> None:
    app.add_routes(web.route(each.method, each.path, each.handler) for each in OPERATIONS)
