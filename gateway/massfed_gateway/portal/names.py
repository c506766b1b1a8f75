"""Names on a page of hits: the one that a compound's records use most, and likely misspellings."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from typing import NamedTuple

from aiohttp import web

from massfed.api.nodes import Answer
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.compounds.naming import commonest_name
from massfed.errors import MassfedError
from massfed.records.search_terms import fold
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.federation.audience import kept_here
from massfed_gateway.federation.federation import Federation
from massfed_gateway.portal.answer_cache import ANSWER_CACHE
from massfed_gateway.portal.own_records import stays_here
from massfed_gateway.searches.record_search import search_records

_NAMES_COUNTED = 500
_AT_ONCE = 4
_PIECE_LENGTH = 4
_CANDIDATES_PER_PIECE = 100
_MIN_SIMILARITY = 0.75
_MAX_SUGGESTIONS = 3


class Usage(Answer, kw_only=True):
    """How all of a compound's records name it."""

    name: str | None
    spectra: int
    stereoisomers: int


class _Suggestion(NamedTuple):
    similarity: float
    name: str


async def _usage(federation: Federation, query: RecordQuery) -> Usage:
    found = await search_records(federation, query)
    keys = {hit.inchikey for hit in found.hits if "-UHFFFAOYSA" not in (hit.inchikey or "")}
    return Usage(
        name=commonest_name(found.hits),
        spectra=found.total,
        stereoisomers=len(keys),
        complete=found.complete,
        nodes=found.nodes,
    )


async def usages(request: web.Request, hits: Sequence[RecordHit]) -> dict[str, Usage]:
    """How the records of each hit's compound name it, by compound.

    A hit without an InChIKey is left out, and so is one whose search fails.
    """
    found, semaphore = {}, asyncio.Semaphore(_AT_ONCE)

    async def look_up(hit: RecordHit) -> None:
        async with semaphore:
            with kept_here(stays_here(hit.library)), suppress(MassfedError):
                query = RecordQuery(inchikey=hit.compound, limit=_NAMES_COUNTED)
                found[hit.compound] = await request.app[ANSWER_CACHE].ask(_usage, query)

    await asyncio.gather(*(look_up(hit) for hit in hits if hit.inchikey))
    return found


async def suggestions(request: web.Request, misspelt: str) -> list[str]:
    """Names that are nearly this one. They are sought among those that share a piece of it."""
    text, found = fold(misspelt)[:60], dict[str, _Suggestion]()
    middle = max(len(text) - _PIECE_LENGTH, 0) // 2
    for piece in dict.fromkeys(
        (
            text[:_PIECE_LENGTH],
            text[middle : middle + _PIECE_LENGTH],
            text[-_PIECE_LENGTH:],
            text[: _PIECE_LENGTH - 1],
        )
    ):
        with suppress(MassfedError):
            query = RecordQuery(name=piece, group_by="compound", limit=_CANDIDATES_PER_PIECE)
            for hit in (await search_records(request.app[FEDERATION], query)).hits:
                # A link with a private name in it would carry that upstream.
                if hit.name and not stays_here(hit.library):
                    similarity = SequenceMatcher(None, text, fold(hit.name)[:100]).ratio()
                    found.setdefault(fold(hit.name), _Suggestion(similarity, hit.name))
    best = sorted(found.values(), reverse=True)[:_MAX_SUGGESTIONS]
    return [each.name for each in best if each.similarity >= _MIN_SIMILARITY]
