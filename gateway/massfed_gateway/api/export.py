"""The routes that download every record that meets some criteria."""

from contextlib import aclosing, suppress

from aiohttp import hdrs, web

from massfed.api.export import ENDINGS, ExportQuery
from massfed.api.parsing import parse_parameters
from massfed.errors import MassfedError
from massfed.reports.library_export import broken_off
from massfed_gateway.api.json_bodies import read_query
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.slots import FairSlots
from massfed_gateway.responses import write_block
from massfed_gateway.searches.export import export_records

EXPORTS = web.AppKey("exports", FairSlots)
MAX_EXPORTS, MAX_EXPORTS_PER_CLIENT = 8, 2

_WAIT_SECONDS = 30
_BUSY = "too many downloads are under way; try again later"


async def get_export(request: web.Request) -> web.StreamResponse:
    return await send_export(request, parse_parameters(ExportQuery, request.query.items()))


async def post_export(request: web.Request) -> web.StreamResponse:
    return await send_export(request, await read_query(request, ExportQuery))


async def send_export(request: web.Request, query: ExportQuery) -> web.StreamResponse:
    """Stream the file. If that fails on the way, the connection is cut, which clients report."""
    response = web.StreamResponse()
    response.content_type, response.charset = "text/plain", "utf-8"
    response.headers[hdrs.CONTENT_DISPOSITION] = (
        f'attachment; filename="records.{ENDINGS[query.format]}"'
    )
    # A proxy would otherwise keep the whole file before it passes any on.
    response.headers["X-Accel-Buffering"] = "no"
    async with (
        request.app[EXPORTS].hold(current_client(), _WAIT_SECONDS, _BUSY),
        aclosing(export_records(request.app[FEDERATION], query)) as parts,
    ):
        # Before the headers go out, so that an early failure still gets its own status.
        first = await anext(parts, b"")
        await response.prepare(request)
        is_whole = False
        try:
            await write_block(response, first)
            async for part in parts:
                await write_block(response, part)
            is_whole = True
        except MassfedError as error:
            with suppress(OSError):
                await write_block(response, broken_off(str(error)))
        except OSError:
            pass
        finally:
            if not is_whole and request.transport:
                request.transport.abort()
    return response


_SUMMARY = "Download every record that meets the criteria, as one library file"
OPERATIONS = [
    Operation(
        "GET", "/api/v1/export", _SUMMARY, get_export, {"text/plain": str}, query=ExportQuery
    ),
    Operation(
        "POST", "/api/v1/export", _SUMMARY, post_export, {"text/plain": str}, {JSON: ExportQuery}
    ),
]
