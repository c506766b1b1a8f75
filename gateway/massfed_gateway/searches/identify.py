"""Identification: every node's references, merged and ranked by compound."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from massfed.api.identify import IdentifyAnswer, IdentifyParameters, IdentifyQuery, IdentifySettings
from massfed.api.spectrum_search import check_query_peaks
from massfed.identification.ranking import rank_compounds
from massfed.identification.references import (
    MAX_REFERENCE_PEAKS,
    MAX_REFERENCES,
    Reference,
    ReferenceQuery,
)
from massfed.spectrum import Spectrum
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.federation import Federation, Replies
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.searches.batching import in_chunks
from massfed_gateway.searches.cost import has_many_peaks
from massfed_gateway.searches.ranking import Ranked, merge_hits, ranked_hits
from massfed_protos.common import spectrum_from_wire
from massfed_protos.identify import FIND_REFERENCES, MAX_QUERIES, request_to_wire
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1.identify_pb2 import FindReferencesReply, References


class _Found(NamedTuple):
    """What one node found for one spectrum."""

    ranked: list[Ranked]
    spectra: dict[tuple[str, str], Spectrum]
    """By node and accession."""


async def identify(federation: Federation, query: IdentifyQuery) -> IdentifyAnswer:
    """Rank the compounds that one spectrum may come from."""
    return (await _identify_spectra(federation, query, [query.spectrum()]))[0]


def identify_batch(
    federation: Federation, settings: IdentifySettings, spectra: Iterable[Spectrum]
) -> AsyncGenerator[list[tuple[Spectrum, IdentifyAnswer]], None]:
    """Identify a stream of spectra, and yield the answers in order, a chunk at a time."""
    answer = partial(_identify_spectra, federation, settings, bulk=True)
    return in_chunks(spectra, MAX_QUERIES, answer)


async def _identify_spectra(
    federation: Federation,
    settings: IdentifySettings,
    spectra: Sequence[Spectrum],
    bulk: bool = False,
) -> list[IdentifyAnswer]:
    """Identify a few spectra in one round trip."""
    for spectrum in spectra:
        check_query_peaks(spectrum)
    queries = [ReferenceQuery.of(settings, spectrum) for spectrum in spectra]
    replies = await federation.ask(
        FIND_REFERENCES,
        request_to_wire(queries),
        partial(_accept, len(queries)),
        filters=settings.filters,
        strict=settings.strict,
        bulk=bulk,
        costly=(costly := any(map(has_many_peaks, spectra))),
    )
    # Cleaning a dense spectrum takes long enough to hold up other requests.
    return await offload(
        lambda: [_answer(settings, query, replies, at) for at, query in enumerate(queries)],
        costly=costly,
    )


def _accept(queries: int, node: Respondent, reply: FindReferencesReply) -> list[_Found]:
    if len(reply.results) != queries:
        raise BadReplyError(f"{len(reply.results)} results for {queries} spectra")
    return [_found(node, result) for result in reply.results]


def _found(node: Respondent, result: References) -> _Found:
    """Check and unpack one node's references for one spectrum."""
    ranked, summaries = (
        ranked_hits(MAX_REFERENCES, node, result.hits),
        result.hits.summaries.records,
    )
    if len(result.spectra) != len(summaries):
        raise BadReplyError(f"{len(result.spectra)} peak lists for {len(summaries)} records")
    spectra = {}
    for summary, message in zip(summaries, result.spectra, strict=True):
        if len(message.mz) > 8 * MAX_REFERENCE_PEAKS:
            raise BadReplyError(f"more than {MAX_REFERENCE_PEAKS} peaks of {summary.accession}")
        spectra[node.name, summary.accession] = spectrum = spectrum_from_wire(message)
        spectrum.precursor_mz = summary.precursor_mz or None
    return _Found(ranked, spectra)


def _answer(
    settings: IdentifySettings, query: ReferenceQuery, replies: Replies[list[_Found]], index: int
) -> IdentifyAnswer:
    """Merge the nodes' references for the spectrum at `index`, and rank their compounds."""
    found = [results[index] for results in replies.values]
    spectra = {key: spectrum for each in found for key, spectrum in each.spectra.items()}
    hits = merge_hits([each.ranked for each in found], MAX_REFERENCES)
    references = [Reference(hit, spectra[hit.node, hit.accession]) for hit in hits]
    candidates, summary, reason = rank_compounds(query, references, settings.limit)
    if not replies.complete:
        summary += " Some nodes did not answer in full, so candidates may be missing."
    return IdentifyAnswer(
        candidates=candidates,
        summary=summary,
        uncalibrated_reason=reason,
        complete=replies.complete,
        nodes=replies.nodes,
        parameters=IdentifyParameters(
            filters=settings.filters,
            limit=settings.limit,
            strict=settings.strict,
            precursor_mz=query.spectrum.precursor_mz,
            tolerance=query.settings.peak_tolerance.value,
            precursor_tolerance=query.settings.precursor_tolerance,
        ),
        id=query.spectrum.id,
    )
