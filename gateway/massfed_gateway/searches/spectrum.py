"""The spectrum search: every node's best hits, merged into the best of all."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial
from struct import unpack

from massfed.api.hits import Hit
from massfed.api.spectrum_search import (
    SearchParameters,
    SearchSettings,
    SpectrumAnswer,
    SpectrumQuery,
)
from massfed.spectrum import Spectrum
from massfed_gateway.federation import Federation
from massfed_gateway.member import Member
from massfed_gateway.searches.batching import in_chunks
from massfed_protos.common import summary_from_wire
from massfed_protos.rpc import BadReplyError
from massfed_protos.spectrum_search import MAX_HITS, SEARCH, request_to_wire
from massfed_protos.v1 import common_pb2, node_pb2

_SPECTRA_A_CALL = 64

# Minus the score, accession, node, place in its reply, matched peaks, summary: sorts by rank.
_Ranked = tuple[float, str, str, int, int, common_pb2.Summary]


async def search_spectrum(federation: Federation, query: SpectrumQuery) -> SpectrumAnswer:
    return (await search_spectra(federation, query, [query.spectrum()]))[0]


def search_batch(
    federation: Federation, settings: SearchSettings, spectra: Iterable[Spectrum]
) -> AsyncGenerator[list[tuple[Spectrum, SpectrumAnswer]], None]:
    size = min(_SPECTRA_A_CALL, MAX_HITS // settings.limit)
    return in_chunks(spectra, size, partial(search_spectra, federation, settings, bulk=True))


async def search_spectra(
    federation: Federation,
    settings: SearchSettings,
    spectra: Sequence[Spectrum],
    bulk: bool = False,
) -> list[SpectrumAnswer]:
    """Answer a few spectra in one round trip."""
    for spectrum in spectra:
        settings.check(spectrum)
    replies = await federation.ask(
        SEARCH,
        request_to_wire(settings, spectra),
        partial(_accept, len(spectra), settings.limit),
        filters=settings.filters,
        strict=settings.strict,
        bulk=bulk,
    )
    applied, complete = settings.applied(), replies.complete
    return [
        SpectrumAnswer(
            hits=_merge([ranked[position] for ranked in replies.values], settings.limit),
            complete=complete,
            nodes=replies.nodes,
            parameters=SearchParameters(**applied, precursor_mz=spectrum.precursor_mz),
            id=spectrum.id,
        )
        for position, spectrum in enumerate(spectra)
    ]


def _accept(
    spectra: int, limit: int, member: Member, reply: node_pb2.SearchReply
) -> list[list[_Ranked]]:
    if len(reply.results) != spectra:
        raise BadReplyError(f"{len(reply.results)} results for {spectra} spectra")
    return [_ranked(limit, member, result) for result in reply.results]


def _ranked(limit: int, member: Member, result: node_pb2.SearchResult) -> list[_Ranked]:
    summaries = result.summaries.records
    count = len(summaries)
    if count > limit:
        raise BadReplyError(f"{count} hits where at most {limit} were asked for")
    if len(result.scores) != 8 * count or len(result.matched_peaks) != count:
        raise BadReplyError("the columns of a result differ in length")
    ranked = []
    columns = zip(unpack(f"<{count}d", result.scores), result.matched_peaks, summaries, strict=True)
    for place, (score, matched, summary) in enumerate(columns):
        if not 0 <= score <= 1:
            raise BadReplyError(f"a score of {score}")
        member.check_summary(summary)
        ranked.append((-score, summary.accession, member.name, place, matched, summary))
    return ranked


def _merge(lists: list[list[_Ranked]], limit: int) -> list[Hit]:
    """Exact, since a score depends on two spectra alone. A record served twice appears once."""
    hits: dict[str, Hit] = {}
    for negated, accession, node, _, matched, summary in sorted(r for each in lists for r in each):
        if len(hits) == limit:
            break
        if accession not in hits:
            hits[accession] = summary_from_wire(
                Hit, summary, node=node, score=-negated, matched_peaks=matched
            )
    return list(hits.values())
