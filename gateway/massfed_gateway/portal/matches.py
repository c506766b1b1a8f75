"""Hits with their peaks, ready to be drawn beside the query."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from aiohttp import web

from massfed.annotation.comparison import plot_label, record_label
from massfed.api.spectrum_search import SearchSettings
from massfed.errors import BusyError
from massfed.records.record import Record
from massfed.records.summary import RecordSummary
from massfed.scoring.comparison import Comparison, compare
from massfed.spectrum import Spectrum
from massfed.web.plot import Trace
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.searches.fetch import fetch_records

H = TypeVar("H", bound=RecordSummary)


@dataclass(frozen=True)
class Match:
    """A hit with its spectrum, compared peak by peak with the query."""

    hit: RecordSummary
    query: Spectrum
    spectrum: Spectrum
    comparison: Comparison

    @property
    def traces(self) -> list[Trace]:
        """The query and the hit, for a mirror plot."""
        pairs = self.comparison.pairs
        return [
            query_trace(self.query, [ours for ours, _ in pairs]),
            Trace(self.spectrum, record_label(self.hit), [theirs for _, theirs in pairs]),
        ]


def match(
    query: Spectrum, hit: RecordSummary, spectrum: Spectrum, settings: SearchSettings
) -> Match:
    return Match(hit, query, spectrum, compare(query, spectrum, settings))


def query_trace(query: Spectrum, matched_mz: Iterable[float] | None = None) -> Trace:
    """The query as a labelled trace of a plot."""
    label = plot_label(query.metadata.get("library", ""), "Query", query.name, query.id)
    return Trace(query, label, matched_mz)


def by_compound(hits: Iterable[H]) -> list[list[H]]:
    """Group hits by compound, in the order of each compound's first hit."""
    groups: dict[str, list[H]] = {}
    for hit in hits:
        groups.setdefault(hit.compound, []).append(hit)
    return list(groups.values())


async def spectra_of(request: web.Request, hits: Sequence[RecordSummary]) -> dict[str, Spectrum]:
    records = await records_of(request, hits)
    return {accession: record.spectrum() for accession, record in records.items()}


async def records_of(request: web.Request, hits: Sequence[RecordSummary]) -> dict[str, Record]:
    """The hits' records by accession, without any that cannot be fetched just now."""
    try:
        found, _ = await fetch_records(request.app[FEDERATION], [hit.accession for hit in hits])
    except BusyError:
        return {}
    return {accession: each.record for accession, each in found.items()}
