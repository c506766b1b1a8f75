"""The record search: every node's next hits, merged into one page and one true total.

No server keeps anything between pages. Hits have one order, by `Position`, that every node works
out alike, and a cursor is the position of a page's last hit. Each node sends its next `limit`
items after the cursor, and the first `limit` of them all are the page. Each also sends the keys
of all its items, so that what two nodes share is counted once.

Grouped by compound, an item stands where the compound's first record does, and a node knows only
its own records. Take pages of two:

    node 1:  Atrazine   Caffeine
    node 2:  Biotin     Dopamine   Theine (which is caffeine)   Uracil

Page 1 is Atrazine and Biotin, and page 2 Caffeine and Dopamine. For page 3, node 2 offers Theine
and Uracil, as it cannot know that caffeine was shown. But node 1 lists caffeine's key among those
that it has passed. So the gateway drops Theine, and page 3 is Uracil. Where dropping leaves a page
short, it asks again from where it got to. The total is the five distinct keys.

An upstream is sent no position but that of an upstream's item, and no key, as those would tell it
of the gateway's own records.
"""

from collections import Counter
from collections.abc import AsyncIterator
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT
from massfed.api.nodes import NodeStatus, is_upstream
from massfed.api.record_search import (
    PeakCriterion,
    PeakMatch,
    RecordAnswer,
    RecordHit,
    RecordParameters,
    RecordQuery,
)
from massfed.numbers import format_exactly
from massfed_gateway.federation.federation import Federation, Replies
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.searches.cost import CHEAP_HITS, has_costly_criteria
from massfed_gateway.searches.criteria import checked_criteria, distinct, offload_if_large
from massfed_gateway.searches.cursor import Cursor, read_cursor, write_cursor
from massfed_gateway.searches.record_pages import Item, NodePage, accept_page
from massfed_protos.common import summary_from_wire
from massfed_protos.record_search import FIND, KEY, Keys, peak_values
from massfed_protos.v1 import record_search_pb2 as wire

_NO_KEYS = np.empty(0, KEY)
_MAX_ROUNDS = 20
"""The most fan-outs for one page, which may then be short."""


async def search_records(federation: Federation, query: RecordQuery) -> RecordAnswer:
    """One page of the records, or compounds, that meet a query on any node."""
    grouped, values, cursor = query.group_by is not None, peak_values(query), read_cursor(query)
    criteria, limit = await checked_criteria(query), query.limit
    chosen: list[Item] = []
    missed: dict[str, NodeStatus] = {}
    for _ in range(_MAX_ROUNDS):
        replies = await _ask(federation, query, criteria, cursor, limit)
        missed |= {node.name: node for node in replies.nodes if node.missing}
        pages, size = replies.values, sum(page.total for page in replies.values)
        items, cursor, more = await offload_if_large(
            size, partial(_advance, pages, cursor, query.limit - len(chosen))
        )
        chosen += items
        if len(chosen) == query.limit or not more:
            break
        limit = min(limit * 4, MAX_LIMIT)
    nodes = list(({node.name: node for node in replies.nodes} | missed).values())
    total, records = await offload_if_large(
        size, lambda: (_total(pages), _count_records(pages, chosen) if grouped else {})
    )
    listed = all((page.members if grouped else page.keys) is not None for page in pages)
    return RecordAnswer(
        hits=[_hit(item, values, records.get(item.key)) for item in chosen],
        total=total,
        next_cursor=write_cursor(query, cursor) if more else None,
        exact_counts=listed or sum(page.total > 0 for page in pages) < 2,
        parameters=RecordParameters(**query.applied()),
        complete=not missed,
        nodes=nodes,
    )


async def all_pages(federation: Federation, query: RecordQuery) -> AsyncIterator[RecordAnswer]:
    """Every page of a record search, each asked for when the one before it has been used."""
    while True:
        yield (page := await search_records(federation, query))
        if page.next_cursor is None:
            return
        query = replace(query, cursor=page.next_cursor)


async def _ask(
    federation: Federation, query: RecordQuery, criteria: wire.Criteria, cursor: Cursor, limit: int
) -> Replies[NodePage]:
    """Every node's next `limit` items."""
    own, upstream = (
        wire.FindRecordsRequest(
            criteria=criteria,
            group_by_compound=query.group_by is not None,
            limit=limit,
            after=after._asdict() if after else None,
        )
        for after in cursor
    )
    values = len(peak_values(query))

    def accept(node: Respondent, reply: wire.FindRecordsReply) -> NodePage:
        return accept_page(upstream if is_upstream(node.name) else own, values, node, reply)

    return await federation.ask(
        FIND,
        own,
        accept,
        filters=query.filters,
        strict=query.strict,
        costly=query.limit > CHEAP_HITS or has_costly_criteria(query),
        upstream_request=upstream,
    )


def _advance(pages: list[NodePage], cursor: Cursor, wanted: int) -> tuple[list[Item], Cursor, bool]:
    """Up to `wanted` items that no page has shown, the cursor after them, and if more follow."""
    items = sorted((item for page in pages for item in page.items), key=lambda item: item[:3])
    lists = [(page.keys, page.passed) for page in pages if page.keys is not None]
    passed = np.concatenate([_NO_KEYS, *(keys[:count] for keys, count in lists)])
    offered = np.array([item.key for item in items], KEY)
    shown = set(offered[np.isin(offered, passed, kind="sort")].tolist()) if len(passed) else set()
    # Past the last item of a node that has more, the order is not known yet.
    horizon = min((page.items[-1].position for page in pages if page.has_more), default=None)
    chosen: list[Item] = []
    own, upstream = cursor
    for item in items:
        if (horizon and item.position > horizon) or (
            len(chosen) == wanted and item.position != own
        ):
            break
        if own is None or item.position > own:
            if item.key not in shown:
                chosen.append(item)
            own = item.position
        shown.add(item.key)
        upstream = item.position if item.is_upstream else upstream
    more = any(item.key not in shown for item in items)
    if not more and any(page.has_more for page in pages):
        seen = np.concatenate([passed, np.array(list(shown), KEY)])
        more = any(
            page.keys is None or not np.isin(page.keys[page.passed :], seen, kind="sort").all()
            for page in pages
            if page.has_more
        )
    return chosen, Cursor(own, upstream), more


def _total(pages: list[NodePage]) -> int:
    """The number of distinct items on all nodes. A node that lists no keys adds its whole total."""
    lists = [page.keys for page in pages if page.keys is not None and page.total]
    listed = len(distinct(np.concatenate(lists))) if len(lists) > 1 else sum(map(len, lists))
    return listed + sum(page.total for page in pages if page.keys is None)


def _count_records(pages: list[NodePage], compounds: list[Item]) -> dict[int, int]:
    """How many distinct records each of these compounds has on all nodes."""
    members: dict[int, list[Keys]] = {item.key: [_NO_KEYS] for item in compounds}
    wanted = np.array(list(members), KEY)
    unlisted: Counter[int] = Counter()
    for page in pages:
        if page.keys is None or page.sizes is None or page.members is None:
            unlisted.update({item.key: item.found.records for item in page.items})
            continue
        ends = page.sizes.cumsum(dtype=np.int64)
        for index in np.flatnonzero(np.isin(page.keys, wanted)):
            span = slice(ends[index] - page.sizes[index], ends[index])
            members[int(page.keys[index])].append(page.members[span])
    return {
        item.key: len(distinct(np.concatenate(members[item.key]))) + unlisted[item.key]
        or item.found.records
        for item in compounds
    }


def _hit(item: Item, values: list[tuple[PeakCriterion, Any]], records: int | None) -> RecordHit:
    matches = []
    for match in item.found.matches:
        criterion, value = values[match.value]
        text = value if isinstance(value, str) else format_exactly(value)
        matches.append(PeakMatch(criterion, text, list(match.mz)))
    return summary_from_wire(
        RecordHit,
        item.summary,
        node=item.node,
        matched_peaks=len({mz for match in matches for mz in match.mz}),
        peak_matches=matches,
        records=records,
    )
