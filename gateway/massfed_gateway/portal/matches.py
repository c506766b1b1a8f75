"""Hits with their peaks, ready to be drawn beside the query."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from aiohttp import web

from massfed.annotation.comparison import plot_label, record_label
from massfed.api.spectrum_search import SearchSettings
from massfed.chemistry.modifications import likely_changes
from massfed.errors import BusyError
from massfed.identification.domain import has_decimals
from massfed.records.record import Record
from massfed.records.summary import RecordSummary
from massfed.scoring.comparison import Comparison, compare
from massfed.spectrum import Spectrum
from massfed.web.plot import Trace
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.searches.fetch import fetch_records

H = TypeVar("H", bound=RecordSummary)

_ACCURATE_DA, _NOMINAL_DA = 0.004, 0.3


@dataclass(frozen=True)
class Match:
    """A hit with its spectrum, compared peak by peak with the query."""

    hit: RecordSummary
    query: Spectrum
    spectrum: Spectrum
    comparison: Comparison
    shifted: list[tuple[float, float]]
    """The pairs that show the same loss, and not the same m/z."""

    @property
    def traces(self) -> list[Trace]:
        """The query and the hit, for a mirror plot."""
        pairs, label = self.comparison.pairs, record_label(self.hit)
        query = query_trace(self.query, [ours for ours, _ in pairs])
        return [
            replace(query, shifted_mz=[ours for ours, _ in self.shifted]),
            Trace(
                self.spectrum,
                label,
                [mz for _, mz in pairs],
                shifted_mz=[mz for _, mz in self.shifted],
            ),
        ]


class Difference(NamedTuple):
    """By how much the query's precursor is heavier than a hit's, and what could explain it."""

    mass: float
    formulas: list[str]


def precursor_difference(query: Spectrum, hit: RecordSummary) -> Difference | None:
    if not (query.precursor_mz and hit.precursor_mz):
        return None
    mass = query.precursor_mz - hit.precursor_mz
    is_accurate = all(has_decimals([mz], 3) for mz in (query.precursor_mz, hit.precursor_mz))
    tolerance = _ACCURATE_DA if is_accurate else _NOMINAL_DA
    return Difference(mass, likely_changes(mass, tolerance) if abs(mass) > tolerance else [])


def match(
    query: Spectrum, hit: RecordSummary, spectrum: Spectrum, settings: SearchSettings
) -> Match:
    comparison, window = compare(query, spectrum, settings), settings.peak_tolerance.window
    shifted = [(a, b) for a, b in comparison.pairs if abs(a - b) > window(a)]
    return Match(hit, query, spectrum, comparison, shifted)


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
