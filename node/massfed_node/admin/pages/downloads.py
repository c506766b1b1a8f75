"""Exports and backups, as downloads."""

import asyncio
import shutil
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import cast, get_args
from urllib.parse import quote

from aiohttp import hdrs, web

from massfed.errors import InputError
from massfed.formats.export import Flavour
from massfed_node.admin.rendering import page
from massfed_node.admin.workspace import WORKSPACE
from massfed_node.store.backup import back_up
from massfed_node.store.export import Export, file_name
from massfed_node.store.listing import get_library, list_libraries
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()

_ENDINGS = {"massbank": ".zip", "msp": ".msp", "msp-msdial": "-msdial.msp", "mgf": ".mgf"}


@ROUTES.get("/export")
async def show_choices(request: web.Request) -> web.Response:
    libraries = await request.app[WORKSPACE].read(list_libraries)
    return page(request, "export.html", libraries=libraries, chosen=request.query.get("library"))


@ROUTES.get("/export/download")
async def export(request: web.Request) -> web.StreamResponse:
    names, to = request.query.getall("library", []), request.query.get("to", "")
    merged = "merged" in request.query
    if not names or to not in _ENDINGS:
        raise InputError("choose at least one library, and a format")

    def write(store: Store, path: Path) -> None:
        chosen = Export(store, [get_library(store, name) for name in names], merged)
        if to in get_args(Flavour):
            with path.open("w", encoding="utf-8", newline="") as out:
                chosen.write_library(out, cast(Flavour, to))
        else:
            with path.open("wb") as file:
                chosen.write_zip(file)

    stem = names[0] if len(names) == 1 else request.app[WORKSPACE].store_path.stem
    return await _download(request, f"{stem}{'-merged' * merged}{_ENDINGS[to]}", write)


@ROUTES.get("/backup")
async def backup(request: web.Request) -> web.StreamResponse:
    stem = request.app[WORKSPACE].store_path.stem
    return await _download(request, f"{stem}-{date.today().isoformat()}.db", back_up)


async def _download(
    request: web.Request, name: str, write: Callable[[Store, Path], None]
) -> web.StreamResponse:
    """Have `write` make a temporary file, and send that as an attachment.

    The file is whole before its first byte goes out, so a failure is a page, not a cut file.
    """
    workspace = request.app[WORKSPACE]
    path = workspace.new_folder() / "download"
    try:
        await workspace.read(lambda store: write(store, path))
        disposition = f"attachment; filename*=UTF-8''{quote(file_name(name), safe='')}"
        response = web.StreamResponse(headers={hdrs.CONTENT_DISPOSITION: disposition})
        response.content_type, response.content_length = (
            "application/octet-stream",
            path.stat().st_size,
        )
        with path.open("rb") as file, suppress(ConnectionError):
            await response.prepare(request)
            while block := await asyncio.to_thread(file.read, 2**20):
                await response.write(block)
        return response
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)
