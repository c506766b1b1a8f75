"""Identification: every node's references, merged and ranked by compound."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from massfed.api.identify import IdentifyAnswer, IdentifyQuery, IdentifySettings
from massfed.api.spectrum_search import check_query_peaks
from massfed.errors import InputError
from massfed.identification.answer import answer_of
from massfed.identification.plan import MAX_SEARCHES, Plan
from massfed.identification.ranking import rank_compounds
from massfed.identification.references import MAX_REFERENCE_PEAKS, Reference, ReferenceQuery
from massfed.spectrum import Spectrum
from massfed.text import shorten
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
    return in_chunks(spectra, MAX_QUERIES // MAX_SEARCHES, answer)


async def _identify_spectra(
    federation: Federation,
    settings: IdentifySettings,
    spectra: Sequence[Spectrum],
    bulk: bool = False,
) -> list[IdentifyAnswer]:
    """Identify a few spectra in one round trip."""
    for spectrum in spectra:
        check_query_peaks(spectrum)
    check_standards(federation, settings)
    plans = [Plan.of(settings, spectrum) for spectrum in spectra]
    queries = [query for plan in plans for query in plan.searches]
    replies = await federation.ask(
        FIND_REFERENCES,
        request_to_wire(queries),
        partial(_accept, queries),
        filters=settings.filters,
        strict=settings.strict,
        bulk=bulk,
        costly=(costly := any(map(has_many_peaks, spectra))),
    )
    # Cleaning a dense spectrum takes long enough to hold up other requests.
    return await offload(_answers, plans, replies, costly=costly)


def check_standards(federation: Federation, settings: IdentifySettings) -> None:
    """Raise InputError if a library that is declared as standards is surely on no node."""
    if settings.standards and (network := federation.nodes()).complete:
        known = {each.name.casefold() for node in network.nodes for each in node.libraries}
        for name in settings.standards:
            if name.casefold() not in known:
                raise InputError(f"no library is called {shorten(name)}", field="standards")


def _accept(
    queries: list[ReferenceQuery], node: Respondent, reply: FindReferencesReply
) -> list[_Found]:
    if len(reply.results) != len(queries):
        raise BadReplyError(f"{len(reply.results)} results for {len(queries)} searches")
    pairs = zip(queries, reply.results, strict=True)
    return [_found(node, query.settings.limit, result) for query, result in pairs]


def _found(node: Respondent, limit: int, result: References) -> _Found:
    """Check and unpack one node's references for one search."""
    ranked, summaries = (
        ranked_hits(limit, node, result.hits),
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


def _answers(plans: list[Plan], replies: Replies[list[_Found]]) -> list[IdentifyAnswer]:
    """Merge the nodes' references for each search, and rank each spectrum's compounds."""
    positions = count()

    def merged(query: ReferenceQuery) -> list[Reference]:
        position = next(positions)
        found = [results[position] for results in replies.values]
        spectra = {key: spectrum for each in found for key, spectrum in each.spectra.items()}
        hits = merge_hits([each.ranked for each in found], query.settings.limit)
        return [Reference(hit, spectra[hit.node, hit.accession]) for hit in hits]

    rankings = [rank_compounds(plan, list(map(merged, plan.searches))) for plan in plans]
    return [answer_of(*pair, replies.nodes) for pair in zip(plans, rankings, strict=True)]
