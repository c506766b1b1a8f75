"""Every operation of the API."""

from functools import cache
from typing import Any

from aiohttp import web

from massfed_gateway.api import (
    compounds,
    export,
    identify,
    jobs,
    nodes,
    proxi,
    record_search,
    records,
    relay,
    spectrum,
)
from massfed_gateway.api.openapi import describe_api
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.fair_share.slots import FairSlots
from massfed_gateway.massbank_eu import links, rest
from massfed_gateway.middleware.cors import allow_other_origins
from massfed_gateway.responses import json_response


@cache
def openapi_document() -> dict[str, Any]:
    return describe_api([*READ_OPERATIONS, *jobs.OPERATIONS])


async def get_openapi(request: web.Request) -> web.Response:
    return json_response(openapi_document())


READ_OPERATIONS = [
    *spectrum.OPERATIONS,
    *record_search.OPERATIONS,
    *identify.OPERATIONS,
    *records.OPERATIONS,
    *compounds.OPERATIONS,
    *export.OPERATIONS,
    *nodes.OPERATIONS,
    Operation("GET", "/api/v1/openapi.json", "Get this document", get_openapi, {JSON: dict}),
]


def add_api(app: web.Application) -> None:
    """Add the routes of the API and of massbank.eu, with CORS for the API's read-only ones."""
    app[export.EXPORTS] = FairSlots(export.MAX_EXPORTS, export.MAX_EXPORTS_PER_CLIENT)
    for each in (*READ_OPERATIONS, *jobs.OPERATIONS):
        app.add_routes([web.route(each.method, _pattern(each.path), each.handler)])
    app.add_routes([*relay.ROUTES, *rest.ROUTES, *links.ROUTES, *proxi.ROUTES])
    allow_other_origins(
        app,
        [
            *dict.fromkeys(each.path for each in READ_OPERATIONS),
            *(route.path for route in (*rest.ROUTES, *proxi.ROUTES)),
        ],
    )


def _pattern(path: str) -> str:
    """A path as the router takes it. An own id may hold braces, which a plain name refuses."""
    return path.replace("{accession}", "{accession:[^/]+}")
