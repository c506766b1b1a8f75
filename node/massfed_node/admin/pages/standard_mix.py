"""Records from a run of standards: open the run, give the list, and save the ticked spectra."""

import asyncio
import shutil
from collections.abc import AsyncIterator

from aiohttp import web

from massfed.editor.numbering import remember_issued
from massfed.editor.profile import load_profile, save_profile
from massfed.editor.standards.compound_list import MAX_LIST_BYTES, list_text
from massfed.editor.standards.search import RT_TOLERANCE
from massfed.errors import InputError, MassfedError
from massfed_node.admin.chromatogram_plot import chromatogram_plot
from massfed_node.admin.forms import read_form, receive_files
from massfed_node.admin.mix_review import OpenRun, Review, Saved, review_run
from massfed_node.admin.pages.editor import MAX_OPEN_FILES, form_context
from massfed_node.admin.rendering import drawing, fragment, page
from massfed_node.admin.workspace import WORKSPACE, RecentItems
from massfed_node.store.listing import list_libraries

ROUTES = web.RouteTableDef()

_RUNS = web.AppKey("open_runs", RecentItems[OpenRun])
_REVIEWS = web.AppKey("run_reviews", RecentItems[Review])


async def keep_runs(app: web.Application) -> AsyncIterator[None]:
    """Keep the open runs and their reviews while the app runs, and delete them when it stops."""
    app[_RUNS] = RecentItems(MAX_OPEN_FILES, OpenRun.discard)
    app[_REVIEWS] = RecentItems(MAX_OPEN_FILES)
    yield
    app[_RUNS].clear()


@ROUTES.get("/mix")
async def show_page(request: web.Request) -> web.Response:
    return page(
        request,
        "mix.html",
        **await form_context(request),
        list_limit=MAX_LIST_BYTES,
        rt_tolerance=RT_TOLERANCE,
    )


@ROUTES.post("/mix/run")
async def open_run(request: web.Request) -> web.Response:
    """Receive a run, and answer with the key by which the form refers to it."""
    folder = request.app[WORKSPACE].new_folder()
    try:
        form, received = await receive_files(request, folder)
        opened = await asyncio.to_thread(OpenRun, received[0], form)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return web.json_response({"key": request.app[_RUNS].add(opened)})


@ROUTES.post("/mix/list")
async def decode_list(request: web.Request) -> web.Response:
    """Answer with the text of a list's file, whose encoding a browser could not tell."""
    folder = request.app[WORKSPACE].new_folder()
    try:
        _, received = await receive_files(request, folder)
        text, warning = await asyncio.to_thread(list_text, *received[0])
        return web.json_response({"text": text, "warning": warning})
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@ROUTES.post("/mix/find")
async def find(request: web.Request) -> web.Response:
    """Answer with the HTML of what the list finds in the run, and the key for saving from it.

    If newer runs have displaced this one, the answer tells the script to send it again.
    """
    form = await read_form(request)
    if (opened := request.app[_RUNS].get(form["run"])) is None:
        return web.json_response({"closed": True})
    review = await asyncio.to_thread(review_run, opened.run, form)
    context = {"review": review, "drawing": drawing, "chromatogram_plot": chromatogram_plot}
    html = await asyncio.to_thread(fragment, request, "mix_found.html", **context)
    return web.json_response({"key": request.app[_REVIEWS].add(review), "html": html})


@ROUTES.post("/mix/save")
async def save(request: web.Request) -> web.Response:
    form, workspace = await read_form(request), request.app[WORKSPACE]
    if (review := request.app[_REVIEWS].get(form["review"])) is None:
        raise InputError("these spectra are no longer open; find the compounds again")
    saved = await workspace.change(lambda store: review.save(store, form))
    fault = None
    try:
        await asyncio.to_thread(_remember, saved)
    except (MassfedError, OSError) as error:
        fault = error
    libraries = await workspace.read(list_libraries)
    parts = {
        "saved": fragment(request, "mix_saved.html", saved=saved, fault=fault, workspace=workspace),
        "destination": fragment(
            request, "editor_library.html", libraries=libraries, chosen=saved.library.name
        ),
    }
    return web.json_response({"parts": parts})


def _remember(saved: Saved) -> None:
    """Note the last accession as issued, and save the lab's fields for the next records."""
    if saved.added:
        remember_issued(saved.added[-1][0])
    # A profile that cannot be read is reported, and not overwritten.
    if load_profile() != saved.lab:
        save_profile(saved.lab)
