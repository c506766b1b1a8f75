"""Routes of the record search and of statistics."""

from aiohttp import web

from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.api.statistics import Statistics
from massfed.errors import InputError
from massfed.text import shorten
from massfed_gateway.api.operation import JSON, Operation, query_operation
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.responses import json_response
from massfed_gateway.searches.record_search import search_records
from massfed_gateway.searches.statistics import statistics


async def get_statistics(request: web.Request) -> web.Response:
    for name in request.query:
        cause = "GET counts the whole network; POST a query to count a part"
        raise InputError(cause, field=shorten(name))
    return json_response(await statistics(request.app[FEDERATION], RecordQuery()))


OPERATIONS = [
    query_operation(
        "/api/v1/search/records",
        "Find records by name, formula, identifier, peaks or substructure",
        RecordQuery,
        RecordAnswer,
        search_records,
    ),
    Operation(
        "GET",
        "/api/v1/statistics",
        "Count the spectra and compounds of the whole network",
        get_statistics,
        {JSON: Statistics},
    ),
    query_operation(
        "/api/v1/statistics",
        "Count the spectra and compounds that meet a query, with their facets",
        RecordQuery,
        Statistics,
        statistics,
    ),
]
