"""The routes under /MassBank-api. Their answers cannot name a missing node, so all are strict."""

from collections.abc import AsyncIterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache

import msgspec
from aiohttp import web
from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT
from massfed.api.hits import Hit
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.api.spectrum_search import SpectrumQuery
from massfed.api.statistics import Count
from massfed.chemistry.formula import formula_or_none
from massfed.errors import InputError
from massfed.records.record import Record
from massfed.scoring.comparison import compare
from massfed.version import __version__
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.memory import RESERVATION
from massfed_gateway.fair_share.threads import offload, paced
from massfed_gateway.federation.federation import Federation, require_complete
from massfed_gateway.massbank_eu.parameters import Search, read_parameters
from massfed_gateway.massbank_eu.record_json import full_record, simple_record
from massfed_gateway.responses import json_response
from massfed_gateway.searches.fetch import fetch_in_chunks, fetch_record
from massfed_gateway.searches.record_search import all_pages
from massfed_gateway.searches.spectrum import search_spectrum
from massfed_gateway.searches.statistics import statistics

MAX_ACCESSIONS = 250_000
MAX_RECORDS = 5_000


class _Row(msgspec.Struct, omit_defaults=True, gc=False, rename="camel"):
    """One hit of a search. There can be a quarter of a million."""

    accession: str
    score: float | None = None
    atomcount: int | None = None
    peak_pairs: list[str] | None = None
    """For each neutral loss, the m/z of precursor and fragment, joined by an underscore."""

    @classmethod
    def of(cls, hit: Hit | RecordHit) -> "_Row":
        matches = hit.peak_matches if isinstance(hit, RecordHit) else ()
        losses = [each.mz[0] for each in matches if each.criterion == "neutral_losses"]
        pairs = [f"{hit.precursor_mz}_{mz}" for mz in losses]
        return cls(hit.accession, hit.score, _atoms(hit.formula), pairs or None)


Found = dict[str, _Row]
"""By accession, in order."""


@lru_cache(maxsize=20_000)
def _atoms(text: str | None) -> int | None:
    """The number of atoms in a formula, or None if it cannot be read."""
    formula = formula_or_none(text)
    return (sum(dict(formula.counts).values()) or None) if formula else None


async def get_records(request: web.Request) -> web.Response:
    federation = request.app[FEDERATION]
    found = await _find(federation, read_parameters(request.query), MAX_RECORDS)
    items: list[msgspec.Raw] = []
    async for records in _fetch(federation, list(found)):
        items += await offload(_encode, records)
        request[RESERVATION].hold(2 * sum(map(len, items)))
    return json_response(items)


def _encode(records: Sequence[Record]) -> list[msgspec.Raw]:
    return [msgspec.Raw(msgspec.json.encode(full_record(record))) for record in records]


async def get_search(request: web.Request) -> web.Response:
    search = read_parameters(request.query)
    if request.path.endswith("/similarity") and search.spectrum is None:
        raise InputError("this parameter is required, as mz;int,mz;int", field="peak_list")
    found = await _find(request.app[FEDERATION], search, MAX_ACCESSIONS)
    rows = list(found.values())
    if request.path.endswith("/similarity"):
        rows = [_Row(each.accession, each.score) for each in rows]
    return json_response({"data": rows})


async def get_record(request: web.Request) -> web.Response:
    found, _ = await fetch_record(request.app[FEDERATION], request.match_info["accession"])
    render = simple_record if request.path.endswith("/simple") else full_record
    return json_response(render(found.record))


async def get_count(request: web.Request) -> web.Response:
    counted = await statistics(request.app[FEDERATION], RecordQuery(strict=True))
    return json_response(counted.spectra)


async def get_status(request: web.Request) -> web.Response:
    """The nodes stand in for each of the services that massbank.eu reports on."""
    network = request.app[FEDERATION].nodes()
    status = {"status": "OK" if network.complete else "ERROR", "version": f"massfed {__version__}"}
    if not network.complete:
        status["error"] = "a node is missing; /api/v1/nodes says which"
    return json_response(
        dict.fromkeys(("api", "postgres", "export_service", "similarity_service"), status)
    )


async def get_version(request: web.Request) -> web.Response:
    return json_response(f"massfed {__version__}")


async def get_browse_options(request: web.Request) -> web.Response:
    query = read_parameters(request.query).records
    facets = (await statistics(request.app[FEDERATION], query)).facets

    def options(counts: list[Count], upper: bool = False) -> list[dict[str, object]]:
        return [
            {"value": count.value.upper() if upper else count.value, "count": count.spectra}
            for count in sorted(counts, key=lambda count: count.value)
        ]

    return json_response(
        {
            "contributor": options(facets.libraries),
            "instrument_type": options(facets.instrument_types),
            "ms_type": options(facets.ms_types),
            "ion_mode": options(facets.ion_modes, upper=True),
        }
    )


async def get_metadata(request: web.Request) -> web.Response:
    counted = await statistics(request.app[FEDERATION], RecordQuery(strict=True))
    classes = counted.facets.compound_classes
    return json_response(
        {
            "version": f"massfed {__version__}",
            "timestamp": datetime.now(UTC).isoformat(timespec="seconds"),
            "spectra_count": counted.distinct_splashes,
            "compound_count": counted.distinct_inchis,
            "compound_class": [{"name": each.value, "count": each.spectra} for each in classes],
        }
    )


async def _find(federation: Federation, search: Search, most: int) -> Found:
    """The accessions that meet a search: by its criteria, by its peak list, or by both."""
    if search.spectrum is None:
        if search.references:
            raise InputError("needs a peak_list to compare with", field="reference_spectra_list")
        return await _matching(federation, search.records, most)
    hits = (await search_spectrum(federation, search.spectrum)).hits
    among = set(search.references) or None
    matching: Found = {}
    if search.has_criteria:
        matching = await _matching(federation, search.records, MAX_ACCESSIONS)
        among = set(matching) if among is None else among.intersection(matching)
    if among is not None and len(hits) == MAX_LIMIT:
        # Some of the chosen records may pass the threshold and still rank below the last hit.
        scores: dict[str, float] = {}
        async for records in _fetch(federation, sorted(among)):
            scores |= await offload(_score, search.spectrum, records, costly=True)
        ranked = sorted(scores, key=lambda each: (-scores[each], each))
        return {
            each: replace(matching.get(each, _Row(each)), score=scores[each]) for each in ranked
        }
    return {
        hit.accession: replace(matching.get(hit.accession) or _Row.of(hit), score=hit.score)
        for hit in hits
        if among is None or hit.accession in among
    }


def _score(query: SpectrumQuery, records: Sequence[Record]) -> dict[str, float]:
    """Score records here at the gateway, and keep those that pass the threshold."""
    spectrum = query.spectrum()
    live = (record for record in records if record.deprecated is None)
    scores = {
        each.accession: compare(spectrum, each.spectrum(), query).score for each in paced(live)
    }
    return {each: score for each, score in scores.items() if score and score >= query.min_score}


async def _matching(federation: Federation, query: RecordQuery, most: int) -> Found:
    """The hits on all pages of a record search. Raises InputError for over `most`."""
    found: Found = {}
    async for page in all_pages(federation, query):
        _check_count(max(page.total, len(found)), most)
        found |= {hit.accession: _Row.of(hit) for hit in page.hits}
    return found


async def _fetch(federation: Federation, accessions: list[str]) -> AsyncIterator[list[Record]]:
    _check_count(len(accessions), MAX_RECORDS)
    async for records, nodes, _ in fetch_in_chunks(federation, accessions):
        require_complete(nodes)
        yield records


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"{count:,} records match, over the limit of {most:,}; add a filter")


ROUTES = [
    web.get(f"/MassBank-api{path}", handler)
    for path, handler in (
        ("/records", get_records),
        ("/records/search", get_search),
        ("/records/count", get_count),
        ("/records/{accession}", get_record),
        ("/records/{accession}/simple", get_record),
        ("/similarity", get_search),
        ("/filter/browse", get_browse_options),
        ("/metadata", get_metadata),
        ("/version", get_version),
        ("/status", get_status),
    )
]
