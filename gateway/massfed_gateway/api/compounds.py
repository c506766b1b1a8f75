"""The route of one compound."""

from aiohttp import web

from massfed.api.compound import CompoundAnswer, CompoundQuery
from massfed.api.parsing import parse_parameters
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.responses import json_response
from massfed_gateway.searches.compound import look_up_compound


async def get_compound(request: web.Request) -> web.Response:
    query = parse_parameters(CompoundQuery, request.query.items())
    found = await look_up_compound(request.app[FEDERATION], request.match_info["key"], query)
    return json_response(found.answer)


OPERATIONS = [
    Operation(
        "GET",
        "/api/v1/compounds/{key}",
        "Get all labs' view of a compound, by its InChIKey or that key's first block",
        get_compound,
        {JSON: CompoundAnswer},
        query=CompoundQuery,
    )
]
