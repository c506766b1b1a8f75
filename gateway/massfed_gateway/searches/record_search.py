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
that it has passed. So the gateway asks again with that key in `shown`, node 2 counts Theine as
passed too, and page 3 is Uracil. The total is the five distinct keys.
"""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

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
from massfed_gateway.searches.cost import CHEAP_HITS, has_costly_criteria
from massfed_gateway.searches.criteria import checked_criteria, distinct, offload_if_large
from massfed_gateway.searches.cursor import read_cursor, write_cursor
from massfed_gateway.searches.record_pages import Item, NodePage, accept_page
from massfed_protos.common import summary_from_wire
from massfed_protos.record_search import FIND, KEY, MAX_KEY_BYTES, Keys, peak_values
from massfed_protos.v1 import record_search_pb2 as wire

_NO_KEYS = np.empty(0, KEY)


async def search_records(federation: Federation, query: RecordQuery) -> RecordAnswer:
    """One page of the records, or compounds, that meet a query on any node."""
    grouped, values, after = query.group_by is not None, peak_values(query), read_cursor(query)
    request = wire.FindRecordsRequest(
        criteria=await checked_criteria(query),
        group_by_compound=grouped,
        limit=query.limit,
        after=after._asdict() if after else None,
    )

    async def ask() -> Replies[NodePage]:
        accept = partial(accept_page, request, len(values))
        return await federation.ask(
            FIND,
            request,
            accept,
            filters=query.filters,
            strict=query.strict,
            costly=query.limit > CHEAP_HITS or has_costly_criteria(query),
        )

    replies = await ask()
    size = sum(page.total for page in replies.values)
    # A node cannot know that a compound was shown for another node's earlier record.
    shown = (
        await offload_if_large(size, partial(_shown_elsewhere, replies.values))
        if after
        else _NO_KEYS
    )
    if len(shown):
        request.shown = shown.tobytes()[:MAX_KEY_BYTES]
        replies = await ask()
    pages = replies.values

    items: dict[int, Item] = {}
    for item in sorted((item for page in pages for item in page.items), key=lambda i: i[:2]):
        items.setdefault(item.key, item)
    more = len(items) > query.limit or any(page.has_more for page in pages)
    chosen = list(items.values())[: query.limit]
    total, records = await offload_if_large(
        size, lambda: (_total(pages), _count_records(pages, chosen) if grouped else {})
    )
    listed = all((page.members if grouped else page.keys) is not None for page in pages)
    return RecordAnswer(
        hits=[_hit(item, values, records.get(item.key)) for item in chosen],
        total=total,
        next_cursor=write_cursor(query, chosen[-1].position) if more else None,
        exact_counts=listed or sum(page.total > 0 for page in pages) < 2,
        parameters=RecordParameters(**query.applied()),
        complete=replies.complete,
        nodes=replies.nodes,
    )


def _shown_elsewhere(pages: list[NodePage]) -> Keys:
    """The items that one node has passed and another has not, if any is among the hits."""
    lists = [np.split(page.keys, [page.passed]) for page in pages if page.keys is not None]
    if len(lists) < 2:
        return _NO_KEYS
    passed = distinct(np.concatenate([passed for passed, _ in lists]))
    offered = np.array([item.key for page in pages for item in page.items], KEY)
    if not len(passed) or not len(_among(offered, passed)):
        return _NO_KEYS
    return _among(distinct(np.concatenate([waiting for _, waiting in lists])), passed)


def _among(keys: Keys, ascending: Keys) -> Keys:
    """The keys that also occur in the sorted array `ascending`."""
    found: Keys = keys[ascending.take(ascending.searchsorted(keys), mode="clip") == keys]
    return found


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
        key: len(distinct(np.concatenate(lists))) + unlisted[key] for key, lists in members.items()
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
