"""Earlier versions, and removed records and libraries."""

from typing import Any

from aiohttp import web

from massfed.records.reader import parse_record
from massfed.text import decode_text
from massfed.web.typography import count
from massfed_node.admin.forms import Form, page_rows, read_form, whole_number
from massfed_node.admin.rendering import differences, page, redirect
from massfed_node.admin.workspace import WORKSPACE
from massfed_node.store import history
from massfed_node.store.listing import access_word, record_or_none
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()


@ROUTES.get("/removed")
async def show_removed(request: web.Request) -> web.Response:
    words = request.query.get("q", "")

    def load(store: Store) -> dict[str, Any]:
        removed = history.removed_records(store, words)
        rows = page_rows(request, len(removed))
        records = [
            (version, None if version.is_damaged else _title(store, version))
            for version in removed[rows.start : rows.stop]
        ]
        libraries = history.removed_libraries(store)
        return {"libraries": libraries, "records": records, "rows": rows, "total": len(removed)}

    return page(request, "removed.html", words=words, **await request.app[WORKSPACE].read(load))


def _title(store: Store, version: history.Version) -> str | None:
    return parse_record(history.version_text(store, version)).title


@ROUTES.get("/version")
async def show_version(request: web.Request) -> web.Response:
    accession = request.query.get("accession", "")
    number = whole_number(request.query.get("version", ""))

    def load(store: Store) -> dict[str, Any]:
        version = history.get_version(store, accession, number)
        text = decode_text(history.version_text(store, version))
        stored, versions = record_or_none(store, accession), history.versions(store, accession)
        return {
            "version": version,
            "number": number or len(versions),
            "versions": versions,
            "text": text,
            "stored": stored,
            "changes": differences(decode_text(stored.data), text) if stored else [],
        }

    found = await request.app[WORKSPACE].read(load)
    return page(request, "version.html", earlier=found.pop("version"), **found)


@ROUTES.post("/restore")
async def restore(request: web.Request) -> web.Response:
    form = await read_form(request)
    try:
        return await (_restore_record if form["accession"] else _restore_library)(request, form)
    except history.WouldPublishError as error:
        kept = {name: form[name] for name in ("accession", "version", "library")}
        return page(request, "publish.html", 409, fault=error, fields=kept)


async def _restore_record(request: web.Request, form: Form) -> web.Response:
    accession, number = form["accession"], whole_number(form["version"])
    library = await request.app[WORKSPACE].change(
        lambda store: history.restore_record(store, accession, number, bool(form["publish"]))
    )
    notice = f"Restored, in the {access_word(library.private)} library {library.name}."
    return redirect(request, "record", notice, accession=accession)


async def _restore_library(request: web.Request, form: Form) -> web.Response:
    library, size = await request.app[WORKSPACE].change(
        lambda store: history.restore_library(store, form["library"], bool(form["publish"]))
    )
    return redirect(request, "records", f"Restored {count(size, 'record')}.", library=library.name)
