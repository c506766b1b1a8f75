"""The searches by compound, peaks, formulas and substructure, and browsing: one query type."""

import asyncio
from functools import partial
from typing import Any, NamedTuple

from aiohttp import web

from massfed.api.export import ExportQuery
from massfed.api.record_search import RecordAnswer, RecordHit, RecordQuery
from massfed.errors import MassfedError
from massfed.web.plot import Trace
from massfed_gateway.api.export import send_export
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.portal.facets import filter_options
from massfed_gateway.portal.matches import spectra_of
from massfed_gateway.portal.names import suggestions, usages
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
OPTIONS = (
    *("match", "tolerance", "unit", "formula_tolerance_ppm", "min_intensity", "pi_electrons"),
    *("spectra", "cursor"),
)
_HITS_PER_PAGE = 24
_ROWS_PER_PAGE = 200
_MASSES = ("exact_mass", "peaks", "peak_differences", "neutral_losses")
_TOLERANCES = (0.3, 0.3, 0.02, 0.005)
"""In Da, by the number of decimals."""


class _Search(NamedTuple):
    """What sets one record search page apart from the others."""

    template: str
    view: str
    """How hits show unless the URL says otherwise: as `compounds` or as `spectra`."""
    needs_criteria: bool = True


async def _get(search: _Search, request: web.Request) -> web.StreamResponse:
    """Show a search's empty form or a page of its hits, or download the hits."""
    parameters = Parameters(request.query.items()).without("format")
    view = parameters.get("view", search.view)
    view = view if view in ("spectra", "table") else "compounds"
    show = partial(_page, request, search.template, parameters, view=view)
    if search.needs_criteria and not parameters.only(*CRITERIA, *FILTERS).pairs:
        return await show(filters=await filter_options(request, parameters))
    try:
        if "format" in request.query:
            return await download_selection(
                request, parameters.changed(format=request.query["format"])
            )
        grouped = "compound" if view == "compounds" else None
        query = parameters.query(
            RecordQuery,
            CRITERIA + OPTIONS,
            group_by=grouped,
            limit=_ROWS_PER_PAGE if view == "table" else _HITS_PER_PAGE,
            **_typed_tolerance(parameters),
        )
        answer = await search_records(request.app[FEDERATION], query)
    except MassfedError as error:
        return await show(error=error, filters=await filter_options(request, parameters))
    filters, atoms, spectra, named = await asyncio.gather(
        filter_options(request, parameters, query),
        highlights(query, [] if view == "table" else answer.hits),
        spectra_of(request, answer.hits if view == "spectra" else []),
        usages(request, answer.hits if view == "compounds" else []),
    )
    traces = {
        hit.accession: Trace(spectra[hit.accession], hit.accession, _matched_mz(hit))
        for hit in answer.hits
        if hit.accession in spectra
    }
    meant = await suggestions(request, query.name) if query.name and not answer.hits else []
    return await show(
        answer=answer, filters=filters, traces=traces, atoms=atoms, usages=named, meant=meant
    )


def _typed_tolerance(parameters: Parameters) -> dict[str, float]:
    """The default tolerance, which follows the fewest decimals of the masses typed."""
    decimals = parameters.decimals(*_MASSES)
    if not decimals or parameters.get("unit", "da").lower() != "da":
        return {}
    return {"tolerance": _TOLERANCES[min(*decimals, len(_TOLERANCES) - 1)]}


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
        **context,
    )


async def download_selection(request: web.Request, parameters: Parameters) -> web.StreamResponse:
    """Download every spectrum that meets the criteria, whichever page is on show."""
    names = (*CRITERIA, *OPTIONS, "format", "skip_unknown")
    compounds = list(filter(str.strip, parameters.get("compounds").splitlines()))
    query = parameters.without("cursor").query(
        ExportQuery, names, compounds=compounds, **_typed_tolerance(parameters)
    )
    return await send_export(request, query)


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
