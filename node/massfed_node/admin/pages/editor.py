"""The Record Editor. Its script sends the whole form at every change, and shows the answer."""

import asyncio
import shutil
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import web

from massfed.chemistry.adduct import COMMON_ADDUCTS
from massfed.editor.profile import LabProfile, load_profile
from massfed.errors import InputError, MassfedError
from massfed.formats.selection import as_centroids
from massfed.records.vocabulary import LICENSES, MS_TYPES, NOT_AVAILABLE
from massfed.web.typography import sentence
from massfed_node.admin.draft import Draft
from massfed_node.admin.forms import MAX_UPLOAD_BYTES, Form, read_form, receive_files, whole_number
from massfed_node.admin.rendering import drawing, fragment, page
from massfed_node.admin.saving import needs_listing, remember_lab, save_draft
from massfed_node.admin.scan_file import ScanFile
from massfed_node.admin.workspace import WORKSPACE, RecentItems
from massfed_node.store.listing import list_libraries
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()

MAX_OPEN_FILES = 4

_FILES = web.AppKey("scan_files", RecentItems[ScanFile])


async def keep_files(app: web.Application) -> AsyncIterator[None]:
    """Keep the editor's open files while the app runs, and delete them when it stops."""
    app[_FILES] = RecentItems(MAX_OPEN_FILES, ScanFile.discard)
    yield
    app[_FILES].clear()


async def form_context(request: web.Request) -> dict[str, Any]:
    """What a page that makes records starts with: the lab's details and the store's libraries."""
    try:
        lab, fault = load_profile(), None
    except InputError as error:
        lab, fault = LabProfile(), error
    return {
        "lab": lab,
        "fault": fault,
        "libraries": await request.app[WORKSPACE].read(list_libraries),
        "chosen": request.query.get("library", ""),
        "limit": MAX_UPLOAD_BYTES,
        "licenses": LICENSES,
    }


@ROUTES.get("/editor")
async def show_editor(request: web.Request) -> web.Response:
    return page(
        request,
        "editor.html",
        **await form_context(request),
        ms_types=MS_TYPES,
        adducts=[name for names in COMMON_ADDUCTS.values() for name in names],
    )


@ROUTES.post("/editor/file")
async def open_file(request: web.Request) -> web.Response:
    """Receive a file of spectra, and answer with the key by which the form refers to it."""
    folder = request.app[WORKSPACE].new_folder()
    try:
        _, received = await receive_files(request, folder)
        file = await asyncio.to_thread(ScanFile, received[0])
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return web.json_response({"key": request.app[_FILES].add(file), "name": file.name})


@ROUTES.post("/editor/preview")
async def preview(request: web.Request) -> web.Response:
    """Answer with the page's parts, the fields' notes and the record's text for this form."""
    form = await read_form(request)
    file = _file(request, form)

    def render(store: Store) -> dict[str, Any]:
        draft = Draft(store, form, file)
        smiles = draft.compound.smiles
        picture = drawing(None if smiles == NOT_AVAILABLE else smiles)
        spectrum = draft.spectrum and as_centroids(draft.spectrum)
        unlisted = draft.is_ready and needs_listing(store, draft)
        parts = {
            "compound": fragment(request, "editor_compound.html", draft=draft, drawing=picture),
            "spectrum": fragment(request, "editor_spectrum.html", spectrum=spectrum),
            "verdict": fragment(request, "editor_verdict.html", draft=draft, unlisted=unlisted),
            "scans": _scans(request, file, draft),
        }
        notes = {
            name: note._asdict() | ({"text": sentence(note.text)} if note.is_fault else {})
            for name, note in draft.notes().items()
        }
        has_precursor = draft.spectrum is not None and bool(draft.spectrum.precursor_mz)
        compound = {"identity": draft.identity, "fits": has_precursor and not draft.doubt}
        return {"parts": parts, "notes": notes, "text": draft.built.text, "compound": compound}

    return web.json_response(await request.app[WORKSPACE].read(render))


def _scans(request: web.Request, file: ScanFile | None, draft: Draft) -> str:
    """The HTML list of scans to choose from. Empty unless a file with several is open."""
    if file is None or len(file.scans) == 1:
        return ""
    caption, scans = file.suggest(draft.form["scan_words"], draft.typed_formula)
    chosen = file.scans.get(whole_number(draft.form["scan"]))
    if chosen and chosen not in scans:
        scans.insert(0, chosen)
    return fragment(request, "editor_scans.html", caption=caption, scans=scans, chosen=chosen)


@ROUTES.post("/editor/save")
async def save(request: web.Request) -> web.Response:
    form, workspace = await read_form(request), request.app[WORKSPACE]
    file = _file(request, form)
    draft, library = await workspace.change(lambda store: save_draft(store, form, file))
    fault = None
    try:
        await asyncio.to_thread(remember_lab, draft)
    except (MassfedError, OSError) as error:
        fault = error
    libraries = await workspace.read(list_libraries)
    context = {"draft": draft, "library": library, "fault": fault, "workspace": workspace}
    parts = {
        "saved": fragment(request, "editor_saved.html", **context),
        "destination": fragment(
            request, "editor_library.html", libraries=libraries, chosen=library.name
        ),
    }
    return web.json_response({"parts": parts})


def _file(request: web.Request, form: Form) -> ScanFile | None:
    """The open file that the form names, if any. Raises InputError if it has been dropped."""
    file = request.app[_FILES].get(form["file"])
    if form["file"] and file is None:
        raise InputError("the file of spectra is no longer open; choose it again")
    return file
