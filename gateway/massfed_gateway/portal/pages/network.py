"""What the network holds, and how its nodes are."""

from aiohttp import web

from massfed.api.record_search import RecordQuery
from massfed.api.statistics import Count
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.portal.answer_cache import ANSWER_CACHE
from massfed_gateway.portal.rendering import page
from massfed_gateway.searches.statistics import statistics


async def get_statistics(request: web.Request) -> web.Response:
    totals = await request.app[ANSWER_CACHE].ask(statistics, RecordQuery(limit=1))
    return await page(request, "statistics.html", totals=totals)


async def get_classes(request: web.Request) -> web.Response:
    totals = await request.app[ANSWER_CACHE].ask(statistics, RecordQuery(limit=1))
    children: dict[str, list[Count]] = {}
    for each in totals.facets.ontology:
        children.setdefault(each.value.rpartition("; ")[0], []).append(each)
    return await page(request, "classes.html", totals=totals, children=children)


async def get_network(request: web.Request) -> web.Response:
    return await page(request, "network.html", network=request.app[FEDERATION].nodes())


ROUTES = [
    web.get("/statistics", get_statistics),
    web.get("/classes", get_classes),
    web.get("/network", get_network),
]
