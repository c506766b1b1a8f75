"""Answers that many pages need, kept until a node's data or health changes."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from aiohttp import web

from massfed.api.nodes import Answer
from massfed.api.record_search import RecordQuery
from massfed.cache import LruCache
from massfed_gateway.federation.audience import is_kept_here
from massfed_gateway.federation.federation import Federation

A = TypeVar("A", bound=Answer)

_MAX_ANSWERS = 256


class AnswerCache:
    """An LRU cache of record searches and statistics, keyed by the query and the nodes' state."""

    def __init__(self, federation: Federation) -> None:
        self._federation = federation
        self._answers = LruCache[object, Any](_MAX_ANSWERS)

    async def ask(
        self, search: Callable[[Federation, RecordQuery], Awaitable[A]], query: RecordQuery
    ) -> A:
        """The cached answer of `search` to the query, or else a fresh one."""
        nodes = self._federation.nodes().nodes
        key = (
            search,
            query,
            is_kept_here(),
            *((n.name, n.status, n.reason, n.generation, n.records) for n in nodes),
        )
        known: A | None = self._answers.get(key)
        if known is not None:
            return known
        answer = await search(self._federation, query)
        # A node that was only slow this once must be asked again.
        down = {node.name for node in nodes if node.missing}
        if {node.name for node in answer.nodes if node.missing} == down:
            self._answers.put(key, answer)
        return answer


ANSWER_CACHE = web.AppKey("answer_cache", AnswerCache)
