"""The spectrum search: every node's best hits, merged into the best of all."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial

from msgspec.structs import replace

from massfed.api.hits import Hit
from massfed.api.nodes import NodeStatus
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
    search_finding,
)
from massfed.spectrum import Spectrum
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.searches.batching import in_chunks
from massfed_gateway.searches.cost import is_costly_search
from massfed_gateway.searches.ranking import Ranked, merge_hits, ranked_hits
from massfed_protos.rpc import BadReplyError
from massfed_protos.spectrum_search import MAX_HITS, SEARCH, request_to_wire
from massfed_protos.v1 import node_pb2

_SPECTRA_PER_CALL = 32
"""Few enough that merging one call's replies keeps other requests waiting only milliseconds."""
_JUDGED_HITS, _FURTHER_HITS = 20, 60
"""The level rests on so many hits whatever the limit, and on more if those leave it open."""


async def search_spectrum(federation: Federation, query: SpectrumQuery) -> SpectrumAnswer:
    return (await search_spectra(federation, query, [query.spectrum()]))[0]


def search_batch(
    federation: Federation, settings: SearchSettings, spectra: Iterable[Spectrum]
) -> AsyncGenerator[list[tuple[Spectrum, SpectrumAnswer]], None]:
    """Search for a stream of spectra, and yield the answers in order, a chunk at a time."""
    size = min(_SPECTRA_PER_CALL, MAX_HITS // max(settings.limit, _FURTHER_HITS))
    return in_chunks(spectra, size, partial(search_spectra, federation, settings, bulk=True))


async def search_spectra(
    federation: Federation,
    settings: SearchSettings,
    spectra: Sequence[Spectrum],
    bulk: bool = False,
) -> list[SpectrumAnswer]:
    """Answer a few spectra, in one round trip unless some level needs a second."""
    for spectrum in spectra:
        settings.check(spectrum)
    asked = settings if settings.limit >= _JUDGED_HITS else replace(settings, limit=_JUDGED_HITS)
    hits, nodes = await _best_hits(federation, asked, spectra, bulk)
    applied = settings.applied()
    parameters = [SearchParameters(**applied, precursor_mz=each.precursor_mz) for each in spectra]
    findings = [search_finding(p, h[:_JUDGED_HITS]) for p, h in zip(parameters, hits, strict=True)]
    still_open = [
        at
        for at, found in enumerate(hits)
        if len(found) >= _JUDGED_HITS and found[_JUDGED_HITS - 1].score >= findings[at].floor
    ]
    for has_precursor in (True, False):
        if due := [at for at in still_open if bool(spectra[at].precursor_mz) == has_precursor]:
            further = _for_rivals(settings, has_precursor)
            rivals, statuses = await _best_hits(
                federation, further, [spectra[i] for i in due], bulk
            )
            missed = {status.name: status for status in statuses if status.missing}
            nodes = [missed.get(status.name, status) for status in nodes]
            for at, more in zip(due, rivals, strict=True):
                both = {hit.accession: hit for hit in (*hits[at][:_JUDGED_HITS], *more)}
                findings[at] = search_finding(parameters[at], list(both.values()))
    return [
        SpectrumAnswer(
            hits=hits[at][: settings.limit],
            complete=not any(node.missing for node in nodes),
            nodes=nodes,
            parameters=parameters[at],
            id=spectrum.id,
            level=findings[at].level,
            leading=list(findings[at].leading),
        )
        for at, spectrum in enumerate(spectra)
    ]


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
) -> tuple[list[list[Hit]], list[NodeStatus]]:
    """Each spectrum's best hits of all nodes, and how the nodes fared."""
    replies = await federation.ask(
        SEARCH,
        request_to_wire(settings, spectra),
        partial(_accept, len(spectra), settings.limit),
        filters=settings.filters,
        strict=settings.strict,
        bulk=bulk,
        costly=is_costly_search(settings, spectra),
    )
    lists = ([ranked[at] for ranked in replies.values] for at in range(len(spectra)))
    return [merge_hits(each, settings.limit) for each in lists], replies.nodes


def _accept(
    spectra: int, limit: int, node: Respondent, reply: node_pb2.SearchReply
) -> list[list[Ranked]]:
    if len(reply.results) != spectra:
        raise BadReplyError(f"{len(reply.results)} results for {spectra} spectra")
    return [ranked_hits(limit, node, result) for result in reply.results]
