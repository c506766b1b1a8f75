"""Hit lists and records as files."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import TextIO

from aiohttp import web

from massfed.errors import InputError
from massfed.formats.export import write_records
from massfed.records.summary import RecordSummary
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.memory import RESERVATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.federation import require_complete
from massfed_gateway.searches.fetch import fetch_in_chunks

_MEDIA_TYPES = {"tsv": "text/tab-separated-values", "msp": "text/plain", "mgf": "text/plain"}


async def download(name: str, extension: str, write: Callable[[TextIO], object]) -> web.Response:
    """Respond with what `write` writes, as a file to save. `name` must be safe in a header."""
    return _attachment(name, extension, await offload(_written, write))


def _written(write: Callable[[TextIO], object]) -> bytes:
    write(out := io.StringIO())
    return out.getvalue().encode(errors="replace")


def _attachment(name: str, extension: str, body: bytes) -> web.Response:
    return web.Response(
        body=body,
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
    parts: list[bytes] = []
    chunks = fetch_in_chunks(request.app[FEDERATION], [hit.accession for hit in hits])
    async for records, nodes, found_all in chunks:
        if not found_all:
            require_complete(nodes)
        parts.append(
            await offload(_written, partial(write_records, records=records, flavour="msp"))
        )
        request[RESERVATION].hold(2 * sum(map(len, parts)))
    return _attachment(name, "msp", b"".join(parts))
