"""One record: seeing, editing, deprecating and removing it."""

import asyncio
from typing import Any

from aiohttp import web

from massfed.errors import MassfedError
from massfed.records.reader import parse_record
from massfed.text import decode_text
from massfed.validation.findings import Finding
from massfed.validation.fixes import fix_record, with_peaks_as_meant
from massfed.validation.validator import validate_text
from massfed_node.admin.forms import read_form
from massfed_node.admin.rendering import differences, drawing, fragment, page, redirect, status_of
from massfed_node.admin.workspace import WORKSPACE
from massfed_node.store import editing
from massfed_node.store.history import versions
from massfed_node.store.listing import CurrentRecord, get_record, record_or_none
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()


@ROUTES.get("/record")
async def show_record(request: web.Request) -> web.Response:
    accession = request.query.get("accession", "")

    def load(store: Store) -> dict[str, Any] | None:
        earlier = versions(store, accession)
        if earlier and not record_or_none(store, accession):
            return None
        stored = get_record(store, accession)
        record = parse_record(stored.data)
        return {
            "stored": stored,
            "record": record,
            "drawing": drawing(record.smiles or record.inchi),
            "findings": validate_text(stored.data),
            "versions": earlier,
        }

    if found := await request.app[WORKSPACE].read(load):
        return page(request, "record.html", **found)
    return redirect(request, "version", accession=accession)


@ROUTES.get("/record/edit")
async def show_text(request: web.Request) -> web.Response:
    accession = request.query.get("accession", "")
    stored = await request.app[WORKSPACE].read(lambda store: get_record(store, accession))
    return await _edit_page(request, stored, decode_text(stored.data), stored.revision)


@ROUTES.post("/record/check")
async def check_text(request: web.Request) -> web.Response:
    findings = await asyncio.to_thread(validate_text, (await read_form(request))["text"])
    return web.json_response({"html": fragment(request, "text_check.html", findings=findings)})


@ROUTES.post("/record/edit")
async def save_text(request: web.Request) -> web.Response:
    """Save an edited text, or with the action `mend` or `take peaks` show it with automatic fixes.

    Whatever goes wrong, the answer is the form with the user's text still in it.
    """
    form, workspace = await read_form(request), request.app[WORKSPACE]
    accession, text, revision = request.query.get("accession", ""), form["text"], form["revision"]

    def current(store: Store) -> CurrentRecord | None:
        return record_or_none(store, accession)

    stored = await workspace.read(current)
    if form["action"] in ("mend", "take peaks"):
        is_meant = form["action"] == "take peaks"
        meant = await asyncio.to_thread(with_peaks_as_meant, text) if is_meant else text
        fixed = decode_text((await asyncio.to_thread(fix_record, meant.encode())).data)
        return await _edit_page(request, stored, fixed, revision, fixes=differences(text, fixed))
    if (
        stored
        and form["action"] != "save anyway"
        and await asyncio.to_thread(_adds_errors, stored, text)
    ):
        return await _edit_page(request, stored, text, revision, 400, adds_errors=True)
    try:
        changed = await workspace.change(
            lambda store: editing.replace_text(store, accession, text, revision)
        )
    except MassfedError as error:
        stored, conflict = await workspace.read(current), None
        if stored and isinstance(error, editing.ConflictError):
            # Now that the user sees what would be lost, saving again is a choice.
            revision, conflict = stored.revision, differences(decode_text(stored.data), text)
        status = status_of(error)
        return await _edit_page(
            request, stored, text, revision, status, fault=error, conflict=conflict
        )
    return redirect(
        request, "record", "Saved." if changed else "Nothing changed.", accession=accession
    )


def _adds_errors(stored: CurrentRecord, text: str) -> bool:
    """Whether the edited text has a kind of error that the stored one does not."""

    def errors(findings: list[Finding]) -> set[str]:
        return {each.code for each in findings if each.severity == "error"}

    return bool(errors(validate_text(text)) - errors(validate_text(stored.data)))


async def _edit_page(
    request: web.Request,
    stored: CurrentRecord | None,
    text: str,
    revision: str,
    status: int = 200,
    **outcome: object,
) -> web.Response:
    return page(
        request,
        "edit.html",
        status,
        accession=request.query.get("accession", ""),
        library=stored and stored.library,
        text=text,
        revision=revision,
        findings=await asyncio.to_thread(validate_text, text),
        outcome=outcome,
    )


@ROUTES.post("/record/deprecate")
async def deprecate(request: web.Request) -> web.Response:
    form = await read_form(request)
    await request.app[WORKSPACE].change(
        lambda store: editing.deprecate(store, [form["accession"]], form["reason"])
    )
    return redirect(request, "record", "Deprecated.", accession=form["accession"])


@ROUTES.post("/record/remove")
async def remove(request: web.Request) -> web.Response:
    form = await read_form(request)
    (stored,) = await request.app[WORKSPACE].change(
        lambda store: editing.remove_records(store, [form["accession"]])
    )
    notice = f"Removed {stored.accession}. You can bring it back under Removed."
    return redirect(request, "records", notice, library=stored.library.name)
