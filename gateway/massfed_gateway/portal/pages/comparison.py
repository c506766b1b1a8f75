"""A query beside chosen hits: one mirrored, or several stacked on one m/z axis."""

from dataclasses import replace
from typing import NamedTuple

from aiohttp import web

from massfed.errors import InputError, NotFoundError
from massfed.records.summarise import summarise
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed.web.plot import Trace, peak_indexes
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload, paced
from massfed_gateway.federation.federation import require_complete
from massfed_gateway.portal.annotations import peak_notes
from massfed_gateway.portal.matches import Match, match, query_trace
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.presets import search_settings
from massfed_gateway.portal.query_spectrum import query_spectrum, set_precursor
from massfed_gateway.portal.rendering import page
from massfed_gateway.searches.cost import has_many_peaks
from massfed_gateway.searches.fetch import Fetched, fetch_records

MAX_STACKED = 12
_MAX_ROWS = 200


class PeakPair(NamedTuple):
    """A peak of the query and the hit's peak that it matched: one row of the page's table."""

    query_mz: float
    query_height: float
    mz: float
    height: float
    note: str
    is_shifted: bool


async def get_comparison(request: web.Request) -> web.Response:
    parameters = Parameters(request.query.items())
    accessions = list(dict.fromkeys(parameters.all("hit")))
    query = await query_spectrum(request, parameters)
    if query is None or not 0 < len(accessions) <= MAX_STACKED:
        raise InputError(f"search for a spectrum, then tick 1 to {MAX_STACKED} hits to compare")
    set_precursor(query, parameters)
    settings = search_settings(parameters, query)
    settings.check(query)
    found, nodes = await fetch_records(request.app[FEDERATION], accessions)
    absent = [shorten(each) for each in accessions if each not in found]
    if not found:
        require_complete(nodes)
        raise NotFoundError(f"no library has a record {absent[0]}")

    def compared(fetched: Fetched) -> tuple[Match, Trace]:
        record = fetched.record
        made = match(query, summarise(record, fetched.library), record.spectrum(), settings)
        return made, replace(made.traces[1], notes=peak_notes(record).texts)

    both = await offload(
        lambda: [compared(found[a]) for a in paced(accessions) if a in found],
        costly=has_many_peaks(query.mz),
    )
    matches, traces = zip(*both, strict=True)
    matched_mz = {mz for each in matches for mz, _ in each.comparison.pairs}
    shifted_mz = [mz for each in matches for mz, _ in each.shifted]
    return await page(
        request,
        "comparison.html",
        parameters=parameters,
        settings=settings,
        spectrum=query,
        matches=matches,
        traces=[replace(query_trace(query, matched_mz), shifted_mz=shifted_mz), *traces],
        pairs=_pairs(query, matches[0], traces[0]) if len(matches) == 1 else [],
        absent=absent,
        nodes=nodes,
    )


def _pairs(query: Spectrum, made: Match, trace: Trace) -> list[PeakPair]:
    """The strongest pairs, by ascending m/z."""
    query_heights, heights, shifted = Trace(query).heights(), trace.heights(), set(made.shifted)
    pairs = [
        PeakPair(
            query_mz,
            query_heights[ours],
            mz,
            heights[theirs],
            trace.notes.get(theirs, ""),
            (query_mz, mz) in shifted,
        )
        for query_mz, mz in made.comparison.pairs
        for ours in peak_indexes(query, [query_mz])
        for theirs in peak_indexes(made.spectrum, [mz])
    ]
    return sorted(sorted(pairs, key=lambda pair: -pair.query_height * pair.height)[:_MAX_ROWS])


ROUTES = [web.get("/compare", get_comparison)]
