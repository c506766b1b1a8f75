"""Hit lists and records as files."""

import asyncio
import io
from collections.abc import Callable, Sequence
from typing import TextIO

from aiohttp import web

from massfed.api.nodes import describe_missing
from massfed.errors import IncompleteAnswerError, InputError
from massfed.formats.export import write_records
from massfed.records.summary import RecordSummary
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.searches.fetch import fetch_records

_MEDIA_TYPES = {"tsv": "text/tab-separated-values", "msp": "text/plain", "mgf": "text/plain"}


async def download(name: str, extension: str, write: Callable[[TextIO], object]) -> web.Response:
    """Respond with what `write` writes, as a file to save. `name` must be safe in a header."""
    out = io.StringIO()
    await asyncio.to_thread(write, out)
    return web.Response(
        body=out.getvalue().encode(errors="replace"),
        content_type=_MEDIA_TYPES[extension],
        charset="utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}.{extension}"'},
    )


async def download_hits(
    request: web.Request,
    hits: Sequence[RecordSummary],
    complete: bool,
    write_table: Callable[[TextIO], object],
) -> web.Response:
    """Respond with the hits as TSV or MSP, as the URL's `format` asks.

    A file has no banner, so its name tells of missing nodes.
    """
    name = "hits" if complete else "hits-incomplete"
    if request.query["format"] == "tsv":
        return await download(name, "tsv", write_table)
    if request.query["format"] != "msp":
        raise InputError("choose tsv or msp", field="format")
    accessions = [hit.accession for hit in hits]
    found, nodes = await fetch_records(request.app[FEDERATION], accessions)
    if len(found) < len(set(accessions)) and any(node.missing for node in nodes):
        raise IncompleteAnswerError(describe_missing(nodes), nodes)
    records = [found[each].record for each in accessions if each in found]
    return await download(name, "msp", lambda out: write_records(out, records, "msp"))
