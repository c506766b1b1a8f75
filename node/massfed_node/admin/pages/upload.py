"""Uploading record files, libraries and archives."""

import asyncio
import shutil
from collections.abc import AsyncIterator, Coroutine
from dataclasses import dataclass
from functools import partial
from typing import Any

from aiohttp import hdrs, web

from massfed.errors import MassfedError, NotFoundError
from massfed.formats.fields import TimeUnit, ion_mode
from massfed.libraries.entries import GapFillers
from massfed.libraries.naming import library_name
from massfed.records.vocabulary import LICENSES
from massfed_node.admin.forms import (
    MAX_UPLOAD_BYTES,
    Form,
    chosen_library,
    read_form,
    receive_files,
)
from massfed_node.admin.rendering import page, redirect
from massfed_node.admin.uploads import Upload
from massfed_node.admin.workspace import WORKSPACE, RecentItems, Workspace
from massfed_node.store.editing import ConflictError
from massfed_node.store.importing import ImportReport, hidden_notice
from massfed_node.store.library_files import EntryOptions
from massfed_node.store.listing import list_libraries
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()

MAX_OPEN_UPLOADS = 4
_MAX_WAIT_SECONDS = 3
_TIME_UNITS: dict[str, TimeUnit] = {"seconds": "seconds", "minutes": "minutes"}


@dataclass
class Pending:
    """An upload, and what is or was last being done with it."""

    upload: Upload
    task: asyncio.Task[ImportReport | None]
    is_checked_again: bool = False


_UPLOADS = web.AppKey("uploads", RecentItems[Pending])


async def keep_uploads(app: web.Application) -> AsyncIterator[None]:
    """Keep the pending uploads while the app runs, and discard them when it stops."""
    app[_UPLOADS] = RecentItems(MAX_OPEN_UPLOADS, lambda pending: pending.upload.discard())
    yield
    app[_UPLOADS].clear()


@ROUTES.get("/upload")
async def show_form(request: web.Request) -> web.Response:
    libraries = await request.app[WORKSPACE].read(list_libraries)
    chosen = request.query.get("library", "")
    return page(
        request,
        "upload.html",
        libraries=libraries,
        chosen=chosen,
        limit=MAX_UPLOAD_BYTES,
        licenses=LICENSES,
    )


@ROUTES.post("/upload")
async def receive(request: web.Request) -> web.Response:
    workspace = request.app[WORKSPACE]
    folder = workspace.new_folder()
    try:
        form, files = await receive_files(request, folder)
        entries, proposed = _entry_options(form), library_name(files[0].name)
        if form["library"]:
            library = await workspace.read(lambda store: chosen_library(store, form, proposed))
            upload = Upload(folder, files, library.name, library.private, entries)
        else:
            upload = Upload(folder, files, None, bool(form["private"]), entries)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    key = request.app[_UPLOADS].add(Pending(upload, _start(_check(workspace, upload))))
    return redirect(request, f"upload/{key}")


def _entry_options(form: Form) -> EntryOptions:
    mode = ion_mode(form["ion_mode"])
    fillers = GapFillers(form["license"], form["authors"], form["instrument_type"], mode)
    return EntryOptions(fillers, _TIME_UNITS.get(form["time_unit"]))


@ROUTES.get("/upload/{key}")
async def show_upload(request: web.Request) -> web.Response:
    """Show an upload's progress or its review, or redirect once it has been imported."""
    key, pending = _pending(request)
    await asyncio.wait([pending.task], timeout=_MAX_WAIT_SECONDS)
    if not pending.task.done():
        return page(request, "upload_progress.html", key=key, upload=pending.upload)
    if report := _report(pending):
        counts = ", ".join(f"{size:,} {outcome}" for outcome, size in report.outcomes.items())
        store = request.app[WORKSPACE].store_path
        hidden = (f"Note that {hidden_notice(store, each)}" for each in report.hidden)
        counts += f", {report.removed:,} removed" * bool(report.removed)
        access = (each.notice() for each in report.access[:3])
        notice = " ".join([f"Imported: {counts}.", *access, *hidden])
        if len(report.libraries) == 1:
            return redirect(request, "records", notice, library=min(report.libraries))
        return redirect(request, "", notice)
    return page(
        request, "upload_review.html", key=key, pending=pending, fault=pending.task.exception()
    )


def _report(pending: Pending) -> ImportReport | None:
    """The report of a finished import, or None if the upload still awaits one.

    Raises what made the check fail. After a failed import the plan stands, to try again.
    """
    if pending.upload.plan and isinstance(pending.task.exception(), MassfedError):
        return None
    return pending.task.result()


@ROUTES.get("/upload/{key}/progress")
async def progress(request: web.Request) -> web.Response:
    _, pending = _pending(request)
    await asyncio.wait([pending.task], timeout=0.5)
    upload = pending.upload
    counts = {"done": upload.done, "total": upload.total, "entries": upload.converted}
    return web.json_response({"busy": not pending.task.done(), **counts})


@ROUTES.get("/upload/{key}/report.tsv")
async def download_report(request: web.Request) -> web.FileResponse:
    _, pending = _pending(request)
    if not (pending.upload.plan and pending.upload.report_path.exists()):
        raise NotFoundError("this upload has no report now; send the files again")
    headers = {
        hdrs.CONTENT_TYPE: "text/tab-separated-values; charset=utf-8",
        hdrs.CONTENT_DISPOSITION: 'attachment; filename="import-report.tsv"',
    }
    return web.FileResponse(pending.upload.report_path, headers=headers)


@ROUTES.post("/upload/{key}/import")
async def commit(request: web.Request) -> web.Response:
    key, pending = _pending(request)
    public = bool((await read_form(request))["public"])
    if pending.task.done() and not _report(pending):
        pending.task = _start(_commit(request.app[WORKSPACE], pending, public))
    return redirect(request, f"upload/{key}")


@ROUTES.post("/upload/{key}/discard")
async def discard(request: web.Request) -> web.Response:
    key, pending = _pending(request)
    pending.upload.discard()
    await asyncio.wait([pending.task])
    if not pending.task.exception() and pending.task.result():
        return redirect(request, f"upload/{key}")
    request.app[_UPLOADS].remove(key)
    return redirect(request, "upload", "Discarded. Nothing was imported.")


def _pending(request: web.Request) -> tuple[str, Pending]:
    if pending := request.app[_UPLOADS].get(key := request.match_info["key"]):
        return key, pending
    raise NotFoundError("this upload is no longer here; send the files again")


def _start(work: Coroutine[Any, Any, ImportReport | None]) -> asyncio.Task[ImportReport | None]:
    task = asyncio.create_task(work)
    # A failure is for the upload's page. Unread, asyncio would print it when the page is closed.
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


async def _check(workspace: Workspace, upload: Upload) -> None:
    """Check an upload in a thread, and discard it if that fails."""

    def check() -> None:
        with Store(workspace.store_path) as store:
            upload.check(store)

    try:
        await asyncio.to_thread(check)
    except BaseException:
        upload.discard()
        raise


async def _commit(workspace: Workspace, pending: Pending, public: bool) -> ImportReport | None:
    """Import an upload. If the store has changed since its check, check it again instead."""
    try:
        return await workspace.change(partial(pending.upload.commit, public=public))
    except ConflictError:
        pending.is_checked_again = True
        await _check(workspace, pending.upload)
        return None
