"""The spectrum search, the analogue search and identification: three answers to one form."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from aiohttp import web
from msgspec.structs import replace

from massfed.annotation.comparison import settings_behind
from massfed.api.hits import Hit
from massfed.api.identify import IdentifyQuery
from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError, MassfedError
from massfed.identification.domain import uncalibrated_reason
from massfed.reports.results import AnyAnswer
from massfed.reports.writers import write_results
from massfed.spectrum import Spectrum
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload, paced
from massfed_gateway.portal.downloads import download_hits
from massfed_gateway.portal.facets import ei_instrument_types, filter_options
from massfed_gateway.portal.forms import read_form
from massfed_gateway.portal.matches import Match, by_compound, match, query_trace, spectra_of
from massfed_gateway.portal.own_records import stays_here
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.presets import IDENTIFY_SETTINGS, preset_of, search_settings
from massfed_gateway.portal.query_spectrum import (
    filled_form,
    query_spectrum,
    send_to_search,
    set_precursor,
)
from massfed_gateway.portal.rendering import page
from massfed_gateway.portal.samples import sample_spectrum
from massfed_gateway.searches.cost import has_many_peaks
from massfed_gateway.searches.identify import identify
from massfed_gateway.searches.spectrum import search_spectra

_MAX_PICTURES = 12
"""The most compounds with a mirror plot. Further ones are rows of a table."""
_MAX_PEAKS_COMPARED = 60_000
"""Of the query, over all pictures: a long peak list gets fewer."""
_MAX_CANDIDATES = 10


class _Found(NamedTuple):
    """The answer of a search or an identification, in the one shape that both pages use."""

    answer: AnyAnswer
    groups: list[list[Hit]]
    """The hits of each compound, best first."""
    settings: SearchSettings
    """Those under which the hits got their scores."""


_Search = Callable[[web.Request, Parameters, Spectrum], Awaitable[_Found]]


async def _search(request: web.Request, parameters: Parameters, spectrum: Spectrum) -> _Found:
    settings = search_settings(parameters, spectrum)
    if preset_of(parameters, spectrum) == "ei" and not settings.filters.instrument_types:
        filters = replace(settings.filters, instrument_types=await ei_instrument_types(request))
        settings = replace(settings, filters=filters)
    [answer] = await search_spectra(request.app[FEDERATION], settings, [spectrum])
    return _Found(answer, by_compound(answer.hits), settings)


async def _find_analogues(
    request: web.Request, parameters: Parameters, spectrum: Spectrum
) -> _Found:
    if spectrum.precursor_mz is None:
        raise InputError("is needed to find analogues", field="precursor_mz")
    return await _search(
        request, parameters.changed(mode=parameters.get("mode", "hybrid")), spectrum
    )


async def _identify(request: web.Request, parameters: Parameters, spectrum: Spectrum) -> _Found:
    query = parameters.query(
        IdentifyQuery,
        IDENTIFY_SETTINGS,
        peaks=spectrum.peaks,
        precursor_mz=spectrum.precursor_mz,
        limit=_MAX_CANDIDATES,
    )
    answer = await identify(request.app[FEDERATION], query)
    groups = [candidate.evidence.best_spectra for candidate in answer.candidates]
    return _Found(answer, groups, settings_behind(answer))


async def _get(template: str, search: _Search, request: web.Request) -> web.Response:
    """Show the empty form or the answer for the URL's spectrum, or download the hits."""
    parameters = Parameters(request.query.items()).without("format")
    spectrum = None
    try:
        spectrum = await query_spectrum(request, parameters)
        if spectrum is None:
            return await _page(request, template, parameters)
        if stays_here(spectrum.metadata.get("library", "")) and not parameters.get("upstream"):
            raise web.HTTPSeeOther(request.rel_url.update_query(upstream="no"))
        set_precursor(spectrum, parameters)
        found = await search(request, parameters, spectrum)
    except MassfedError as error:
        return await _page(request, template, parameters, spectrum, error=error)
    if "format" in request.query:
        results = [(spectrum, found.answer)]
        write = partial(write_results, format="tsv", results=results)
        hits = [hit for group in found.groups for hit in group]
        return await download_hits(request, hits, found.answer.complete, write)
    return await _page(
        request,
        template,
        parameters,
        spectrum,
        **found._asdict(),
        matches=await _matches(request, spectrum, [g[0] for g in found.groups], found.answer),
        query=query_trace(spectrum),
        preset=preset_of(parameters, spectrum),
        cards=0 if parameters.get("view") == "table" else _MAX_PICTURES,
        identifiable=uncalibrated_reason(spectrum) is None,
    )


async def _post(template: str, request: web.Request) -> web.Response:
    """Redirect a posted form to its search's URL, or offer a choice among its spectra."""
    form, file = await read_form(request)
    try:
        return await send_to_search(request, request.path, form, file)
    except MassfedError as error:
        return await _page(request, template, form, error=error)


async def _matches(
    request: web.Request, query: Spectrum, hits: Sequence[Hit], answer: AnyAnswer
) -> dict[str, Match]:
    """Compare the first hits with the query for their mirror plots, by accession."""
    pictures = min(_MAX_PICTURES, _MAX_PEAKS_COMPARED // len(query.mz))
    spectra = await spectra_of(request, hits[:pictures])
    return await offload(
        lambda: {
            hit.accession: match(
                query,
                hit,
                spectra[hit.accession],
                settings_behind(answer, hit),
            )
            for hit in paced(hits)
            if hit.accession in spectra
        },
        costly=has_many_peaks(query.mz),
    )


async def _page(
    request: web.Request,
    template: str,
    parameters: Parameters,
    spectrum: Spectrum | None = None,
    **context: Any,
) -> web.Response:
    form, costly = parameters, bool(spectrum and has_many_peaks(spectrum.mz))
    if spectrum:
        form = await offload(filled_form, parameters, spectrum, costly=costly)
    return await page(
        request,
        template,
        costly=costly,
        parameters=parameters,
        form=form,
        spectrum=spectrum,
        filters=await filter_options(request, parameters),
        sample=None if "answer" in context else await sample_spectrum(request),
        **{"answer": None} | context,
    )


def _routes(path: str, template: str, search: _Search) -> list[web.RouteDef]:
    return [
        web.get(path, partial(_get, template, search)),
        web.post(path, partial(_post, template)),
    ]


ROUTES = [
    *_routes("/search/spectrum", "spectrum_search.html", _search),
    *_routes("/search/analogues", "analogue_search.html", _find_analogues),
    *_routes("/search/identify", "identify.html", _identify),
]
