"""Identification: every node's references, merged and ranked by compound."""

import asyncio
from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial

from massfed.api.identify import IdentifyAnswer, IdentifyQuery, IdentifySettings
from massfed.api.spectrum_search import check_query_peaks
from massfed.errors import InputError
from massfed.identification.answer import answer_of
from massfed.identification.plan import MAX_SEARCHES, Plan
from massfed.identification.ranking import rank_compounds
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.federation import Federation, Replies, require_complete
from massfed_gateway.searches.batching import in_chunks
from massfed_gateway.searches.cost import has_many_peaks
from massfed_gateway.searches.ranking import Found, accept_hits, merge_references
from massfed_protos.identify import (
    FIND_REFERENCES,
    MAX_PACKED_QUERIES,
    MAX_QUERIES,
    request_to_wire,
)

SPECTRA_PER_CALL = 64
_SMALL_CALL = MAX_QUERIES // MAX_SEARCHES
"""The most spectra that a node of any release takes in one call."""


async def identify(federation: Federation, query: IdentifyQuery) -> IdentifyAnswer:
    """Rank the compounds that one spectrum may come from."""
    return (await _Identification(federation, query, bulk=False).answers([query.spectrum()]))[0]


def identify_batch(
    federation: Federation,
    settings: IdentifySettings,
    spectra: Iterable[Spectrum],
    per_call: int = SPECTRA_PER_CALL,
) -> AsyncGenerator[list[tuple[Spectrum, IdentifyAnswer]], None]:
    """Identify a stream of spectra, and yield the answers in order, a chunk at a time."""
    return in_chunks(spectra, per_call, _Identification(federation, settings, bulk=True).answers)


def check_standards(federation: Federation, settings: IdentifySettings) -> None:
    """Raise InputError if a library that is declared as standards is surely on no node."""
    if settings.standards and (network := federation.nodes()).complete:
        known = {each.name.casefold() for node in network.nodes for each in node.libraries}
        for name in settings.standards:
            if name.casefold() not in known:
                raise InputError(f"no library is called {shorten(name)}", field="standards")


class _Identification:
    """Identifies the spectra of one batch, in calls as large as the nodes take.

    The first call is small, and shows whether some node is of release 0.1.0, which takes no more.
    Such a node may also turn up later, and a reply may be too large. Both give an error, after
    which the calls are smaller.
    """

    def __init__(self, federation: Federation, settings: IdentifySettings, bulk: bool) -> None:
        self._federation, self._settings, self._bulk = federation, settings, bulk
        self._per_call = 0
        self._first_call = asyncio.Lock()

    async def answers(self, spectra: Sequence[Spectrum]) -> list[IdentifyAnswer]:
        for spectrum in spectra:
            check_query_peaks(spectrum)
        check_standards(self._federation, self._settings)
        plans = [Plan.of(self._settings, spectrum) for spectrum in spectra]
        answers: list[IdentifyAnswer] = []
        async with self._first_call:
            if not self._per_call:
                replies = await self._ask(first := plans[:_SMALL_CALL])
                are_packed = all(each.hits.is_packed for each in replies.values)
                self._per_call = (
                    MAX_PACKED_QUERIES if are_packed and not _has_error(replies) else _SMALL_CALL
                )
                answers = await self._ranked(first, replies)
        while due := plans[len(answers) :][: self._per_call]:
            replies = await self._ask(due)
            if len(due) > _SMALL_CALL and _has_error(replies):
                self._per_call = max(len(due) // 4, _SMALL_CALL)
            else:
                answers += await self._ranked(due, replies)
        return answers

    async def _ask(self, plans: list[Plan]) -> Replies[Found]:
        return await self._federation.ask(
            FIND_REFERENCES,
            request_to_wire(query for plan in plans for query in plan.searches),
            partial(accept_hits, _limits(plans)),
            filters=self._settings.filters,
            bulk=self._bulk,
            costly=_is_costly(plans),
        )

    async def _ranked(self, plans: list[Plan], replies: Replies[Found]) -> list[IdentifyAnswer]:
        if self._settings.strict:
            require_complete(replies.nodes)
        # Many spectra, or a dense one, take long enough to hold up other requests.
        return await offload(
            _answers, plans, replies, costly=len(plans) > _SMALL_CALL or _is_costly(plans)
        )


def _has_error(replies: Replies[Found]) -> bool:
    return any(node.status == "error" for node in replies.nodes)


def _is_costly(plans: list[Plan]) -> bool:
    return any(has_many_peaks(plan.spectrum.mz) for plan in plans)


def _limits(plans: list[Plan]) -> list[int]:
    return [query.settings.limit for plan in plans for query in plan.searches]


def _answers(plans: list[Plan], replies: Replies[Found]) -> list[IdentifyAnswer]:
    """Merge the nodes' references for each search, and rank each spectrum's compounds."""
    rankings = rank_compounds(plans, merge_references(replies.values, _limits(plans)))
    return [answer_of(*pair, replies.nodes) for pair in zip(plans, rankings, strict=True)]
