"""The spectrum search: every node's best hits, merged into the best of all."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from massfed.api.hit_columns import HitColumns
from massfed.api.hits import Hit
from massfed.api.nodes import NodeStatus, with_later_misses
from massfed.api.spectrum_search import (
    SearchParameters,
    SearchSettings,
    SpectrumAnswer,
    SpectrumQuery,
)
from massfed.identification.levels import (
    MAX_PRECURSOR_GAP,
    MIN_MATCHED_PEAKS,
    MIN_SCORE,
    Finding,
    search_finding,
)
from massfed.spectrum import Spectrum
from massfed_gateway.federation.federation import Federation
from massfed_gateway.searches.batching import in_chunks
from massfed_gateway.searches.cost import is_costly_search
from massfed_gateway.searches.ranking import accept_hits, merge_hits
from massfed_protos.spectrum_search import MAX_HITS, SEARCH, request_to_wire

_SPECTRA_PER_CALL = 64
"""Few enough that merging one call's replies keeps other requests waiting only milliseconds."""
_JUDGED_HITS, _FURTHER_HITS = 20, 60
"""How many hits the confidence level is judged by, whatever the limit, and how many a second
search fetches if those do not settle it."""


async def search_spectrum(federation: Federation, query: SpectrumQuery) -> SpectrumAnswer:
    return (await search_spectra(federation, query, [query.spectrum()]))[0]


def search_batch(
    federation: Federation, settings: SearchSettings, spectra: Iterable[Spectrum]
) -> AsyncGenerator[list[tuple[Spectrum, SpectrumAnswer]], None]:
    """Search for a stream of spectra, and yield the answers in order, a chunk at a time."""
    size = min(_SPECTRA_PER_CALL, spectra_per_call(settings))
    return in_chunks(spectra, size, partial(search_spectra, federation, settings, bulk=True))


def spectra_per_call(settings: SearchSettings, most_hits: int = MAX_HITS) -> int:
    return most_hits // max(settings.limit, _JUDGED_HITS)


async def search_spectra(
    federation: Federation,
    settings: SearchSettings,
    spectra: Sequence[Spectrum],
    bulk: bool = False,
) -> list[SpectrumAnswer]:
    return (await search_columns(federation, settings, spectra, bulk)).answers()


@dataclass
class SearchedSpectra:
    """The merged hits of some spectra, as columns. It may hold more hits than the limit."""

    settings: SearchSettings
    spectra: Sequence[Spectrum]
    hits: HitColumns
    nodes: list[NodeStatus]
    rivals: dict[int, tuple[HitColumns, int]] = field(default_factory=dict)
    """For a spectrum whose level may need it, a further search, and its number in that."""
    _findings: dict[int, Finding] = field(default_factory=dict)
    """Those that `is_level_open` has worked out, so that `answers` need not again."""

    def answers(self) -> list[SpectrumAnswer]:
        applied, complete = self.settings.applied(), not any(node.missing for node in self.nodes)
        every, answers = self.hits.hits(slice(None)), []
        for at, (start, end) in enumerate(pairwise(self.hits.offsets.tolist())):
            spectrum, judged = self.spectra[at], every[start : min(start + _JUDGED_HITS, end)]
            parameters = SearchParameters(**applied, precursor_mz=spectrum.precursor_mz)
            finding = self._findings.pop(at, None) or search_finding(parameters, judged)
            if at in self.rivals and judged[-1].score >= finding.floor:
                both = {hit.accession: hit for hit in (*judged, *self._rivals_of(at))}
                finding = search_finding(parameters, list(both.values()))
            answer = SpectrumAnswer(
                hits=every[start : min(start + self.settings.limit, end)],
                complete=complete,
                nodes=self.nodes,
                parameters=parameters,
                id=spectrum.id,
                level=finding.level,
                leading=list(finding.leading),
            )
            answers.append(answer)
        return answers

    def is_level_open(self, at: int) -> bool:
        """Whether further hits could change the level of a spectrum whose judged hits are full."""
        start, mz = self.hits.offsets[at], self.spectra[at].precursor_mz
        judged = self.hits.hits(slice(start, start + _JUDGED_HITS))
        parameters = SearchParameters(**self.settings.applied(), precursor_mz=mz)
        self._findings[at] = finding = search_finding(parameters, judged)
        return judged[-1].score >= finding.floor

    def _rivals_of(self, at: int) -> list[Hit]:
        columns, number = self.rivals[at]
        return columns.hits(slice(*columns.offsets[number : number + 2]))


async def search_columns(
    federation: Federation,
    settings: SearchSettings,
    spectra: Sequence[Spectrum],
    bulk: bool = False,
    most_hits: int = MAX_HITS,
) -> SearchedSpectra:
    """Search for a few spectra, in one round trip unless some level may need another."""
    for spectrum in spectra:
        settings.check(spectrum)
    asked = settings if settings.limit >= _JUDGED_HITS else replace(settings, limit=_JUDGED_HITS)
    searched = SearchedSpectra(
        settings, spectra, *await _best_hits(federation, asked, spectra, bulk)
    )
    last = searched.hits.offsets[:-1] + _JUDGED_HITS - 1
    full = np.flatnonzero(last < searched.hits.offsets[1:])
    still_open = full[searched.hits.scores[last[full]] >= MIN_SCORE].tolist()
    if not bulk:
        # A batch shares its second round trip, which costs less than describing its hits.
        still_open = list(filter(searched.is_level_open, still_open))
    for has_precursor in (True, False):
        due = [at for at in still_open if bool(spectra[at].precursor_mz) == has_precursor]
        for start in range(0, len(due), size := most_hits // _FURTHER_HITS):
            some, further = due[start : start + size], _for_rivals(settings, has_precursor)
            rivals, statuses = await _best_hits(
                federation, further, [spectra[at] for at in some], bulk
            )
            searched.rivals |= {at: (rivals, number) for number, at in enumerate(some)}
            searched.nodes = with_later_misses(searched.nodes, statuses)
    return searched


def _for_rivals(settings: SearchSettings, has_precursor: bool) -> SearchSettings:
    """The search for just those hits that bear on a level."""
    settings = replace(
        settings,
        limit=_FURTHER_HITS,
        min_score=max(settings.min_score, MIN_SCORE),
        min_matched_peaks=max(settings.min_matched_peaks, MIN_MATCHED_PEAKS),
    )
    if has_precursor and settings.precursor_tolerance is None:
        return replace(settings, precursor_tolerance=MAX_PRECURSOR_GAP, precursor_unit="da")
    return settings


async def _best_hits(
    federation: Federation, settings: SearchSettings, spectra: Sequence[Spectrum], bulk: bool
) -> tuple[HitColumns, list[NodeStatus]]:
    """Each spectrum's best hits of all nodes, and how the nodes fared."""
    limits = [settings.limit] * len(spectra)
    replies = await federation.ask(
        SEARCH,
        request_to_wire(settings, spectra),
        partial(accept_hits, limits),
        filters=settings.filters,
        strict=settings.strict,
        bulk=bulk,
        costly=is_costly_search(settings, (each.mz for each in spectra)),
    )
    return merge_hits(replies.values, limits), replies.nodes
