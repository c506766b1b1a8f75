"""One record, with the other spectra of its compound."""

import asyncio
from functools import partial
from typing import Any

import numpy as np
from aiohttp import web

from massfed.annotation.comparison import record_label
from massfed.api.filters import Collection
from massfed.api.record_document import deprecation
from massfed.api.record_search import RecordAnswer, RecordHit, RecordQuery
from massfed.errors import InputError, MassfedError
from massfed.formats.export import Flavour, write_spectra
from massfed.formats.massbank import record_spectrum
from massfed.records.accession import ACCESSION
from massfed.records.libraries import is_demo
from massfed.records.record import Record
from massfed.records.summarise import summarise
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats
from massfed.web.plot import Trace
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.audience import kept_here
from massfed_gateway.portal import outside_links
from massfed_gateway.portal.annotations import COMPUTED_PPM, peak_notes
from massfed_gateway.portal.citing import bioschemas, citation
from massfed_gateway.portal.downloads import download
from massfed_gateway.portal.matches import spectra_of
from massfed_gateway.portal.own_records import stays_here
from massfed_gateway.portal.rendering import page, record_url
from massfed_gateway.portal.site_texts import SITE_TEXTS
from massfed_gateway.responses import origin_of
from massfed_gateway.searches.fetch import fetch_record
from massfed_gateway.searches.publicity import USI_PREFIX, citable_libraries
from massfed_gateway.searches.record_search import search_records

_MAX_PEAK_ROWS = 300
_RELATIVES_CONSIDERED = 200
_RELATIVES_SHOWN: dict[Collection, int] = {"measured": 8, "merged": 4}
_FLAVOURS: dict[str, Flavour] = {"msp": "msp", "mgf": "mgf"}
_MERGING = "[Merging] "
_SOURCE_FIELD = "SOURCE_FIELD "
_SHOWN_APART = (_MERGING, _SOURCE_FIELD, "SOURCE_ID ")
# The tags that each section shows, and whether their values begin with a subtag.
_SECTIONS = {
    "Mass spectrometry": {
        **dict.fromkeys(["AC$INSTRUMENT", "AC$INSTRUMENT_TYPE"], False),
        **dict.fromkeys(["AC$MASS_SPECTROMETRY", "AC$ANALYTICAL_CONDITION"], True),
        **dict.fromkeys(["MS$FOCUSED_ION", "AC$ION_MOBILITY", "AC$GENERAL"], True),
    },
    "Chromatography": {"AC$CHROMATOGRAPHY": True},
    "Sample": dict.fromkeys(["SP$SCIENTIFIC_NAME", "SP$NAME", "SP$LINEAGE", "SP$SAMPLE"], False),
    "Data processing": {"MS$DATA_PROCESSING": True},
}
_ACRONYMS = frozenset({"ms", "rti", "ccs", "cdl", "uoa", "naps", "rf"})


async def get_record(request: web.Request) -> web.Response:
    found, nodes = await fetch_record(request.app[FEDERATION], request.match_info["accession"])
    record = found.record
    if "format" in request.query:
        return await _download(record, request.query["format"])
    summary = await offload(summarise, record, found.library)
    details, *answers = await asyncio.gather(
        offload(_details, record, summary),
        _same_compound(request, summary, "measured"),
        _same_compound(request, summary, "merged"),
    )
    relatives = {
        kind: (answer.total, _nearest(summary, answer.hits)[:shown])
        for (kind, shown), answer in zip(_RELATIVES_SHOWN.items(), answers, strict=True)
        if answer
    }
    home = origin_of(request)
    url, site = home + record_url(record.accession), request.app[SITE_TEXTS].name
    is_citable = summary.library.casefold() in citable_libraries(request.app[FEDERATION])
    is_listed = is_citable and record.deprecated is None
    return await page(
        request,
        "record.html",
        citation=None if is_demo(summary.library) else citation(record, summary, url),
        usi=USI_PREFIX + record.accession if is_citable else None,
        json_ld=bioschemas(record, summary, url, site, home) if is_listed else None,
        record=record,
        summary=summary,
        node=found.node,
        nodes=answers[0].nodes if answers[0] else nodes,
        from_home="from" in request.query,
        relatives=relatives,
        spectra=await spectra_of(request, [hit for _, hits in relatives.values() for hit in hits]),
        **details,
    )


async def _download(record: Record, extension: str) -> web.Response:
    if extension not in _FLAVOURS:
        raise InputError("choose msp or mgf", field="format")
    write = partial(write_spectra, spectra=[record_spectrum(record)], flavour=_FLAVOURS[extension])
    return await download(record.accession, extension, write)


def _details(record: Record, summary: RecordSummary) -> dict[str, Any]:
    """The template variables that come from the record alone: its plot, tables and links."""
    notes = peak_notes(record)
    label = record_label(summary) if is_demo(summary.library) else ""
    trace = Trace(record.spectrum(), label, notes=notes.texts)
    heights, base_peak = trace.heights(), record.intensity.max(initial=0)
    strongest = np.sort(np.argsort(-heights, kind="stable")[:_MAX_PEAK_ROWS]).tolist()
    comments = record.values("COMMENT")
    sources = [
        each.removeprefix(_MERGING).partition(" ")[::2]
        for each in comments
        if each.startswith(_MERGING)
    ]
    publications = record.values("PUBLICATION")
    return {
        "trace": trace,
        "computed_ppm": COMPUTED_PPM if notes.computed else None,
        "peaks": [
            (record.mz[n], record.intensity[n], heights[n], notes.texts.get(n)) for n in strongest
        ],
        "decimals": _decimals(record.mz, 5),
        "intensity_decimals": _decimals(record.intensity, max(7 - len(f"{base_peak:.0f}"), 0)),
        "deprecation": deprecation(record),
        "sections": {title: _facts(record, tags) for title, tags in _SECTIONS.items()},
        "comments": [each for each in comments if not each.startswith(_SHOWN_APART)],
        "source_fields": [
            each.removeprefix(_SOURCE_FIELD).partition("=")[::2]
            for each in comments
            if each.startswith(_SOURCE_FIELD)
        ],
        "sources": [source for source in sources if ACCESSION.fullmatch(source[0])],
        "database_links": outside_links.database_links(record),
        "license": record.license and outside_links.license_link(record.license),
        "publications": [(text, outside_links.publication_link(text)) for text in publications],
    }


def _decimals(column: Floats, most: int) -> int:
    """The decimals that a column needs, up to `most`, so that it lines up and claims no more."""
    return next((n for n in range(most) if (column.round(n) == column).all()), most)


def _facts(record: Record, tags: dict[str, bool]) -> list[tuple[str, str]]:
    """The `(label, value)` rows of one section of the page."""
    facts = []
    for field in record.fields:
        if field.tag in tags:
            name, value = field.subtag if tags[field.tag] else (field.tag[3:], field.value)
            words = [w.upper() if w in _ACRONYMS else w for w in name.lower().split("_")]
            label = " ".join(words)
            facts.append((label[:1].upper() + label[1:], value))
    return facts


async def _same_compound(
    request: web.Request, summary: RecordSummary, spectra: Collection
) -> RecordAnswer | None:
    """Search for records of the same compound, by InChIKey or else by name. None on failure."""
    if not (summary.inchikey or summary.name):
        return None
    criteria: dict[str, Any] = (
        {"inchikey": summary.compound} if summary.inchikey else {"name": summary.name}
    )
    try:
        query = RecordQuery(**criteria, spectra=spectra, limit=_RELATIVES_CONSIDERED)
        with kept_here(stays_here(summary.library)):
            return await search_records(request.app[FEDERATION], query)
    except MassfedError:
        # A name that cannot be searched for must not keep the record from showing.
        return None


def _nearest(summary: RecordSummary, hits: list[RecordHit]) -> list[RecordHit]:
    """The compound's other records, the most alike first.

    The same ion from the same lab leads: those are the other collision energies.
    """

    def distance(hit: RecordHit) -> list[bool]:
        fields = ("ion_mode", "adduct", "library", "instrument_type")
        return [getattr(hit, name) != getattr(summary, name) for name in fields]

    others = [
        h for h in hits if h.compound == summary.compound and h.accession != summary.accession
    ]
    return sorted(others, key=distance)


ROUTES = [web.get("/records/{accession:[^/]+}", get_record)]
