"""Routes that fetch one record."""

from contextlib import suppress

from aiohttp import web

from massfed.api.record_document import RecordDocument, record_document
from massfed.errors import NotFoundError
from massfed.records.summarise import summarise
from massfed.text import sniff_encoding
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.federation.federation import Federation
from massfed_gateway.responses import json_response
from massfed_gateway.searches.fetch import fetch_record


async def get_record(request: web.Request) -> web.Response:
    return await _document(request.app[FEDERATION], request.match_info["accession"])


async def _document(federation: Federation, asked: str) -> web.Response:
    found, nodes = await fetch_record(federation, asked)
    summary = summarise(found.record, found.library)
    return json_response(record_document(found.record, summary, found.node, nodes))


async def get_record_text(request: web.Request) -> web.Response:
    federation, asked = request.app[FEDERATION], request.match_info["accession"]
    try:
        found, _ = await fetch_record(federation, asked)
    except NotFoundError:
        # An entry's own id may itself end in .txt.
        with suppress(NotFoundError):
            return await _document(federation, f"{asked}.txt")
        raise
    data = found.record.data
    return web.Response(body=data, content_type="text/plain", charset=_charset(data))


def _charset(data: bytes) -> str:
    """The HTTP charset of a record's bytes, or windows-1252 if they are not valid Unicode."""
    encoding = sniff_encoding(data).removesuffix("-sig")
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return "windows-1252"
    return encoding.replace("-le", "le").replace("-be", "be")


OPERATIONS = [
    Operation(
        "GET",
        "/api/v1/records/{accession}.txt",
        "Get a record's original text, byte for byte",
        get_record_text,
        {"text/plain": str},
    ),
    Operation(
        "GET",
        "/api/v1/records/{accession}",
        "Get a record by its old or new accession, or an imported entry's own id",
        get_record,
        {JSON: RecordDocument},
    ),
]
