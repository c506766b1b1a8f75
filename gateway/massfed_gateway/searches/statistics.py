"""Statistics of the records that meet a query. Nodes list them in chunks; the gateway counts."""

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace

from massfed.api.nodes import NodeStatus, is_upstream
from massfed.api.record_search import RecordQuery
from massfed.api.statistics import Statistics
from massfed.cache import LruCache
from massfed.errors import BusyError
from massfed.records.libraries import check_library_name
from massfed.records.summarise import MAX_FIELD_LENGTH
from massfed_gateway.federation.federation import Federation, Replies
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.searches.cost import has_costly_criteria
from massfed_gateway.searches.counts import Column, RecordChunk, count
from massfed_gateway.searches.criteria import checked_criteria, offload_if_large
from massfed_protos.record_search import (
    KEY,
    MAX_CHUNK_RECORDS,
    STATISTICS_FACETS,
    STATISTICS_KEYS,
    TALLY_RECORDS,
    code_type,
    unpack,
)
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import record_search_pb2 as wire

MAX_RECORDS = 5_000_000
"""The most records that one node may list."""
MAX_VALUES = 50_000
"""The most distinct values of one facet in one chunk."""

_CACHED_QUERIES = 32
_ATTEMPTS = 3


class _Listing(NamedTuple):
    """One node's reply: a chunk of its matching records, if any was due, and their total.

    `state` changes whenever the node's records do.
    """

    node: str
    state: str
    total: int
    chunk: RecordChunk | None


_States = dict[str, str]
_CACHES: WeakKeyDictionary[Federation, LruCache[bytes, tuple[_States, Statistics]]]
_CACHES = WeakKeyDictionary()


async def statistics(federation: Federation, query: RecordQuery) -> Statistics:
    """Count the spectra and compounds that meet a query, on all nodes.

    Earlier counts are used only if the same nodes answer now, and none of them has changed.
    """
    criteria = await checked_criteria(query)
    cache = _CACHES.setdefault(federation, LruCache(_CACHED_QUERIES))
    key = criteria.SerializeToString()
    if cached := cache.get(key):
        states, counts = cached
        replies = await _ask(federation, query, wire.TallyRecordsRequest(criteria=criteria))
        if states == {listing.node: listing.state for listing in replies.values}:
            return replace(counts, complete=replies.complete, nodes=replies.nodes)

    for _ in range(_ATTEMPTS):
        if gathered := await _gather(federation, query, criteria):
            break
    else:
        raise BusyError("records changed while they were being counted; try again in a moment")
    listings, nodes = gathered
    # By node, so that of two versions of a record the one that hits show counts.
    listings.sort(key=lambda each: (is_upstream(each.node), each.node))
    chunks = [each.chunk for each in listings if each.chunk]
    size = sum(len(chunk.keys["accessions"]) for chunk in chunks)
    counts = await offload_if_large(size, partial(count, chunks))
    cache.put(key, ({listing.node: listing.state for listing in listings}, counts))
    return replace(counts, complete=not any(node.missing for node in nodes), nodes=nodes)


async def _gather(
    federation: Federation, query: RecordQuery, criteria: wire.Criteria
) -> tuple[list[_Listing], list[NodeStatus]] | None:
    """Fetch every chunk from every node, and leave out a node that fails on the way.

    Returns None if a node's records changed meanwhile.
    """
    request = wire.TallyRecordsRequest(criteria=criteria, count=MAX_CHUNK_RECORDS)
    replies = await _ask(federation, query, request)
    nodes = {node.name: node for node in replies.nodes}
    listings = replies.values
    firsts = {listing.node: listing for listing in listings}
    while True:
        request.offset += request.count
        due = [name for name, first in firsts.items() if first.total > request.offset]
        if not due:
            return [each for each in listings if each.node in firsts], list(nodes.values())
        replies = await _ask(federation, query, request)
        answered = {listing.node: listing for listing in replies.values}
        # An upstream's nodes can vanish from its answers, as when its registry changes.
        if not {node.name for node in replies.nodes}.issuperset(due):
            return None
        for node in (node for node in replies.nodes if node.name in due):
            if node.missing:
                nodes[node.name] = node
            if not node.answered:
                del firsts[node.name]
            elif node.name not in answered or answered[node.name][:3] != firsts[node.name][:3]:
                return None
            else:
                listings.append(answered[node.name])


async def _ask(
    federation: Federation, query: RecordQuery, request: wire.TallyRecordsRequest
) -> Replies[_Listing]:
    accept = partial(_accept, request)
    return await federation.ask(
        TALLY_RECORDS,
        request,
        accept,
        filters=query.filters,
        strict=query.strict,
        costly=has_costly_criteria(query),
    )


def _accept(
    request: wire.TallyRecordsRequest, node: Respondent, reply: wire.TallyRecordsReply
) -> _Listing:
    """Check and unpack one chunk from one node. Raises BadReplyError."""
    if not 0 < len(reply.state) <= 200:
        raise BadReplyError("the state of the records is missing or too long")
    if reply.total > MAX_RECORDS:
        raise BadReplyError(f"more than {MAX_RECORDS:,} records to count; narrow the query")
    due = min(request.count, max(reply.total - request.offset, 0))
    if not due:
        return _Listing(node.name, node.scope.scoped_state(reply.state), reply.total, None)
    keys = {}
    for name in STATISTICS_KEYS:
        if (column := unpack(getattr(reply, name), KEY, due)) is None:
            raise BadReplyError(f"the {name} do not agree with the total")
        keys[name] = column
    facets = {name: _column(name, reply.facets[name], due) for name in STATISTICS_FACETS}
    # Release 0.1.0 lacks this one.
    facets["ontology"] = Column([""], np.zeros(due, np.uint8))
    if "ontology" in reply.facets:
        facets["ontology"] = _column("ontology", reply.facets["ontology"], due)
    for library in facets["library"].values:
        node.scope.check_library(check_library_name(library))
    return _Listing(
        node.name, node.scope.scoped_state(reply.state), reply.total, RecordChunk(keys, facets)
    )


def _column(name: str, column: wire.FacetColumn, records: int) -> Column:
    values = len(column.values)
    codes = unpack(column.codes, code_type(values), records)
    if (
        codes is None
        or not codes.max() < values <= min(records, MAX_VALUES)
        or max(map(len, column.values)) > MAX_FIELD_LENGTH
    ):
        raise BadReplyError(f"the {name} column is malformed")
    return Column(list(column.values), codes)
