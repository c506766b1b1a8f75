"""The libraries, and finding records in them."""

from typing import Any

from aiohttp import web

from massfed.errors import InputError
from massfed.web.typography import count
from massfed_node.admin.forms import page_rows, read_form
from massfed_node.admin.rendering import page, redirect
from massfed_node.admin.workspace import WORKSPACE
from massfed_node.store import editing
from massfed_node.store.listing import (
    access_word,
    find_records,
    get_library,
    list_libraries,
    listed_records,
)
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()


@ROUTES.get("/")
async def show_libraries(request: web.Request) -> web.Response:
    libraries = await request.app[WORKSPACE].read(list_libraries)
    return page(request, "libraries.html", libraries=libraries, fault=None, typed={})


@ROUTES.post("/")
async def create_library(request: web.Request) -> web.Response:
    form, workspace = await read_form(request), request.app[WORKSPACE]
    name, private = form["name"].strip(), bool(form["private"])
    try:
        await workspace.change(lambda store: editing.create_library(store, name, private))
    except InputError as error:
        libraries = await workspace.read(list_libraries)
        return page(request, "libraries.html", 400, libraries=libraries, fault=error, typed=form)
    return redirect(request, "records", f"Created the library {name}.", library=name)


@ROUTES.get("/records")
async def show_records(request: web.Request) -> web.Response:
    name, words = request.query.get("library"), request.query.get("q", "")
    only_deprecated = "deprecated" in request.query

    def load(store: Store) -> dict[str, Any]:
        library = get_library(store, name) if name else None
        ids = find_records(store, library.name if library else None, words, only_deprecated)
        rows = page_rows(request, len(ids))
        records = list(listed_records(store, ids[rows.start : rows.stop]))
        return {"library": library, "records": records, "rows": rows, "total": len(ids)}

    found = await request.app[WORKSPACE].read(load)
    return page(request, "records.html", words=words, only_deprecated=only_deprecated, **found)


@ROUTES.post("/library/access")
async def set_access(request: web.Request) -> web.Response:
    form = await read_form(request)
    private = form["access"] != "public"
    library = await request.app[WORKSPACE].change(
        lambda store: editing.set_private(store, form["library"], private)
    )
    notice = f"{library.name} is now {access_word(private)}."
    return redirect(request, "records", notice, library=library.name)


@ROUTES.post("/library/remove")
async def remove_library(request: web.Request) -> web.Response:
    form = await read_form(request)
    if form["confirmation"].strip().casefold() != form["library"].casefold():
        raise InputError("nothing was removed, as what you typed is not the library's name")
    library = await request.app[WORKSPACE].change(
        lambda store: editing.remove_library(store, form["library"])
    )
    size = count(library.records + library.deprecated, "record")
    return redirect(request, "", f"Removed the library {library.name} with {size}.")


@ROUTES.get("/index")
async def index_state(request: web.Request) -> web.Response:
    indexer = request.app[WORKSPACE].indexer
    await indexer.wait()
    return web.json_response({"busy": indexer.is_busy, "failure": indexer.failure})
