"""The filters of a form, each value with the number of spectra that it would leave."""

import asyncio
from typing import NamedTuple

from aiohttp import web
from msgspec.structs import replace

from massfed.api.filters import Filters
from massfed.api.record_search import RecordQuery
from massfed.errors import MassfedError
from massfed.records.instruments import is_ei
from massfed_gateway.portal.answer_cache import ANSWER_CACHE
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.searches.statistics import statistics

_ORDER = ("ion_mode", "ms_types", "instrument_types", "libraries", "licenses")


class Option(NamedTuple):
    """One value of a filter in a form. `spectra` is None for a chosen value without a count."""

    value: str
    spectra: int | None
    chosen: bool


async def filter_options(
    request: web.Request, parameters: Parameters, query: RecordQuery | None = None
) -> dict[str, list[Option]]:
    """The values that a form offers, by filter.

    Counts are among the records that meet `query` and the other filters.
    """
    try:
        query = query or parameters.query(RecordQuery, ["spectra"])
    except MassfedError:
        query = RecordQuery()
    unset = Filters()
    query = replace(query, cursor=None, group_by=None, limit=1)
    queries = {
        name: replace(query, filters=replace(query.filters, **{name: getattr(unset, name)}))
        for name in _ORDER
    }
    distinct = list(set(queries.values()))
    found = await asyncio.gather(*(_counts(request, each) for each in distinct))
    counts = dict(zip(distinct, found, strict=True))
    return {name: _options(counts[queries[name]][name], parameters.all(name)) for name in _ORDER}


async def ei_instrument_types(request: web.Request) -> tuple[str, ...]:
    """The network's instrument types that use electron ionisation.

    They are spelt out, as a node of release 0.1.0 refuses the word EI.
    """
    known = await request.app[ANSWER_CACHE].ask(statistics, RecordQuery(limit=1))
    types = (count.value for count in known.facets.instrument_types)
    # With none in the network the search must find nothing, not everything.
    return tuple(filter(is_ei, types)) or ("EI-B",)


async def _counts(request: web.Request, query: RecordQuery) -> dict[str, dict[str, int]]:
    """The number of spectra that meet a query, by filter and value."""
    try:
        facets = (await request.app[ANSWER_CACHE].ask(statistics, query)).facets
    except MassfedError:
        # The search itself reports what is wrong. Its form can do without counts.
        return {name: {} for name in _ORDER}
    lists = {name: getattr(facets, "ion_modes" if name == "ion_mode" else name) for name in _ORDER}
    return {name: {c.value: c.spectra for c in each if c.value} for name, each in lists.items()}


def _options(counts: dict[str, int], chosen: list[str]) -> list[Option]:
    """One filter's values, led by those that were chosen but have no count."""
    wanted = {value.casefold(): value for value in chosen}
    options = [
        Option(value, spectra, wanted.pop(value.casefold(), None) is not None)
        for value, spectra in counts.items()
    ]
    return [*(Option(value, None, True) for value in wanted.values()), *options]
