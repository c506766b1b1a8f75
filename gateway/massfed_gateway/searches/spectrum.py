"""The spectrum search: every node's best hits, merged into the best of all."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial

from massfed.api.spectrum_search import (
    SearchParameters,
    SearchSettings,
    SpectrumAnswer,
    SpectrumQuery,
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


async def search_spectrum(federation: Federation, query: SpectrumQuery) -> SpectrumAnswer:
    return (await search_spectra(federation, query, [query.spectrum()]))[0]


def search_batch(
    federation: Federation, settings: SearchSettings, spectra: Iterable[Spectrum]
) -> AsyncGenerator[list[tuple[Spectrum, SpectrumAnswer]], None]:
    """Search for a stream of spectra, and yield the answers in order, a chunk at a time."""
    size = min(_SPECTRA_PER_CALL, MAX_HITS // settings.limit)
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
        costly=is_costly_search(settings, spectra),
    )
    applied, complete = settings.applied(), replies.complete
    return [
        SpectrumAnswer(
            hits=merge_hits([ranked[position] for ranked in replies.values], settings.limit),
            complete=complete,
            nodes=replies.nodes,
            parameters=SearchParameters(**applied, precursor_mz=spectrum.precursor_mz),
            id=spectrum.id,
        )
        for position, spectrum in enumerate(spectra)
    ]


def _accept(
    spectra: int, limit: int, node: Respondent, reply: node_pb2.SearchReply
) -> list[list[Ranked]]:
    if len(reply.results) != spectra:
        raise BadReplyError(f"{len(reply.results)} results for {spectra} spectra")
    return [ranked_hits(limit, node, result) for result in reply.results]
