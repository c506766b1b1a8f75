"""The searches by compound, peaks, formulas and substructure, and browsing: one query type."""

import asyncio
from functools import partial
from typing import Any, NamedTuple

from aiohttp import web
from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT
from massfed.api.record_search import RecordAnswer, RecordHit, RecordQuery
from massfed.errors import MassfedError
from massfed.reports.found_records import write_found
from massfed.web.plot import Trace
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.memory import RESERVATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.portal.downloads import download_hits
from massfed_gateway.portal.facets import filter_options
from massfed_gateway.portal.matches import spectra_of
from massfed_gateway.portal.pages.structures import COMMON_GROUPS, highlights, sketch
from massfed_gateway.portal.parameters import FILTERS, Parameters
from massfed_gateway.portal.recognition import interpretations
from massfed_gateway.portal.rendering import page
from massfed_gateway.portal.samples import sample_spectrum
from massfed_gateway.searches.cost import is_costly_text
from massfed_gateway.searches.record_search import search_records

CRITERIA = (
    *("name", "formula", "exact_mass", "inchikey", "inchi", "splash", "link", "compound_class"),
    *("accession", "peaks", "peak_differences", "neutral_losses", "ion_formulas", "loss_formulas"),
    "substructure",
)
MAX_DOWNLOADED = 5000

_OPTIONS = (
    *("match", "tolerance", "unit", "formula_tolerance_ppm", "min_intensity", "pi_electrons"),
    *("spectra", "cursor"),
)
_HITS_PER_PAGE = 24
_BYTES_PER_HIT = 2000


class _Search(NamedTuple):
    """What sets one record search page apart from the others."""

    template: str
    view: str
    """How hits show unless the URL says otherwise: as `compounds` or as `spectra`."""
    needs_criteria: bool = True


async def _get(search: _Search, request: web.Request) -> web.Response:
    """Show a search's empty form or a page of its hits, or download the hits."""
    parameters = Parameters(request.query.items()).without("format")
    view = "spectra" if parameters.get("view", search.view) == "spectra" else "compounds"
    show = partial(_page, request, search.template, parameters, view=view)
    if search.needs_criteria and not parameters.only(*CRITERIA, *FILTERS).pairs:
        return await show(filters=await filter_options(request, parameters))
    try:
        grouped = "compound" if view == "compounds" else None
        query = parameters.query(
            RecordQuery, CRITERIA + _OPTIONS, group_by=grouped, limit=_HITS_PER_PAGE
        )
        if "format" in request.query:
            return await _download(request, query)
        answer = await search_records(request.app[FEDERATION], query)
    except MassfedError as error:
        return await show(error=error, filters=await filter_options(request, parameters))
    filters, atoms, spectra = await asyncio.gather(
        filter_options(request, parameters, query),
        highlights(query, answer.hits),
        spectra_of(request, answer.hits if view == "spectra" else []),
    )
    traces = {
        hit.accession: Trace(spectra[hit.accession], hit.accession, _matched_mz(hit))
        for hit in answer.hits
        if hit.accession in spectra
    }
    return await show(answer=answer, filters=filters, traces=traces, atoms=atoms)


def _matched_mz(hit: RecordHit) -> list[float] | None:
    return [mz for each in hit.peak_matches for mz in each.mz] or None


async def _page(
    request: web.Request,
    template: str,
    parameters: Parameters,
    answer: RecordAnswer | None = None,
    **context: Any,
) -> web.Response:
    return await page(
        request,
        template,
        parameters=parameters,
        form=parameters,
        answer=answer,
        criteria=parameters.only(*CRITERIA),
        start=parameters.count("start"),
        interpretations=await offload(
            interpretations, text := parameters.get("q"), costly=is_costly_text(text)
        ),
        sample=None if answer else await sample_spectrum(request),
        sketch=await sketch(parameters.get("substructure")),
        groups=COMMON_GROUPS,
        most_downloaded=MAX_DOWNLOADED,
        **context,
    )


async def _download(request: web.Request, query: RecordQuery) -> web.Response:
    """Download the spectra that meet the criteria, up to the limit, whichever page is on show."""
    query = replace(query, group_by=None, cursor=None, limit=MAX_LIMIT)
    answers: list[RecordAnswer] = []
    for _ in range(MAX_DOWNLOADED // MAX_LIMIT):
        answers.append(await search_records(request.app[FEDERATION], query))
        request[RESERVATION].hold(sum(len(each.hits) for each in answers) * _BYTES_PER_HIT)
        if answers[-1].next_cursor is None:
            break
        query = replace(query, cursor=answers[-1].next_cursor)
    hits = [hit for answer in answers for hit in answer.hits]
    complete = all(answer.complete for answer in answers)
    return await download_hits(
        request, hits, complete, lambda out: write_found(out, "tsv", answers)
    )


ROUTES = [
    web.get(path, partial(_get, search))
    for path, search in {
        "/search/compound": _Search("compound_search.html", "compounds"),
        "/search/peaks": _Search("peak_search.html", "spectra"),
        "/search/formulas": _Search("formula_search.html", "spectra"),
        "/search/substructure": _Search("substructure_search.html", "compounds"),
        "/browse": _Search("browse.html", "compounds", needs_criteria=False),
    }.items()
]
