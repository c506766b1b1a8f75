"""The home page, and its one box for any search."""

import asyncio
from typing import Any

from aiohttp import web

from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.errors import InputError, MassfedError
from massfed.formats.reading import parse_spectra
from massfed.web.typography import count, number, sentence
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.portal.answer_cache import ANSWER_CACHE
from massfed_gateway.portal.forms import read_form
from massfed_gateway.portal.pages.record_search import CRITERIA
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.peak_url import MAX_URL_LENGTH
from massfed_gateway.portal.query_spectrum import send_to_search
from massfed_gateway.portal.recognition import (
    SPECTRUM_SEARCH,
    Interpretation,
    as_own_id,
    interpretations,
)
from massfed_gateway.portal.rendering import page, record_url
from massfed_gateway.portal.samples import sample_records
from massfed_gateway.searches.cost import is_costly_text
from massfed_gateway.searches.record_search import search_records
from massfed_gateway.searches.statistics import statistics

_GALLERY = 4
_MAX_HINTED_LENGTH = 200_000
_MAX_STRUCTURE_LENGTH = MAX_URL_LENGTH // 8


async def get_home(request: web.Request) -> web.Response:
    return await _home(request, request.query.get("q", ""))


async def _home(request: web.Request, text: str, **context: Any) -> web.Response:
    totals, gallery = await asyncio.gather(
        request.app[ANSWER_CACHE].ask(statistics, RecordQuery(limit=1)),
        sample_records(request, _GALLERY),
    )
    nodes = request.app[FEDERATION].nodes().nodes
    context |= {"totals": totals, "gallery": gallery, "nodes": nodes}
    return await page(request, "home.html", text=text, **context)


async def search(request: web.Request) -> web.Response:
    """Work out what the box's text or file is, and redirect to the search or record for it."""
    form, file = Parameters(request.query.items()), None
    if request.method == "POST":
        form, file = await read_form(request)
    text = form.get("q")
    found = [] if file else await offload(interpretations, text, costly=is_costly_text(text))
    try:
        if file or (found and found[0].path == SPECTRUM_SEARCH):
            pasted = Parameters([("peaks", text), ("from", "home")])
            return await send_to_search(request, SPECTRUM_SEARCH, pasted, file)
        if not found:
            raise InputError("type a name, formula, mass or structure, or paste peaks")
        if len(text) > _MAX_STRUCTURE_LENGTH:
            raise InputError("this is too long for a name or a structure, and is no peak list")
    except MassfedError as error:
        return await _home(request, text, error=error)
    interpretation, answer = await _first_with_hits(request, [*found, as_own_id(text)])
    parameters = interpretation.parameters
    if accession := parameters.get("accession"):
        if answer and answer.total > 1:
            raise web.HTTPSeeOther(parameters.changed(view="spectra").url(interpretation.path))
        target = answer.hits[0].accession if answer else accession
        raise web.HTTPSeeOther(record_url(target) + "?from=home")
    raise web.HTTPSeeOther(parameters.changed(q=text).url(interpretation.path))


async def _first_with_hits(
    request: web.Request, found: list[Interpretation]
) -> tuple[Interpretation, RecordAnswer | None]:
    """The first interpretation that finds a record, with its answer, or else the likeliest."""
    for interpretation in found:
        try:
            query = interpretation.parameters.query(RecordQuery, [*CRITERIA, "tolerance"], limit=1)
            if (answer := await search_records(request.app[FEDERATION], query)).hits:
                return interpretation, answer
        except InputError:
            continue
    return found[0], None


async def post_hint(request: web.Request) -> web.Response:
    """The hint under the box, as plain text."""
    form, _ = await read_form(request)
    return web.Response(
        text=await offload(_hint, text := form.get("q"), costly=is_costly_text(text))
    )


def _hint(text: str) -> str:
    """A sentence that says how the box's text will be interpreted."""
    found = interpretations(text) if len(text) <= _MAX_HINTED_LENGTH else []
    if not found:
        return ""
    if found[0].path != SPECTRUM_SEARCH:
        return f"Reads as {', or else '.join(each.what for each in found[:2])}."
    try:
        spectra = parse_spectra(text, "Peaks")
    except InputError as error:
        return sentence(str(error))
    if len(spectra) != 1:
        return f"Reads as {count(len(spectra), 'spectrum', 'spectra')}."
    precursor = spectra[0].precursor_mz
    with_precursor = f", precursor m/z {number(precursor)}" if precursor else ""
    return f"Reads as a peak list: {count(len(spectra[0].mz), 'peak')}{with_precursor}."


ROUTES = [
    web.get("/", get_home),
    web.get("/search", search),
    web.post("/search", search),
    web.post("/search/reading", post_hint),
]
