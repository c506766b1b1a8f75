"""One node's page of a record search, checked."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.nodes import is_upstream
from massfed.records.summary import compound_key
from massfed.spectrum import MAX_MZ
from massfed_gateway.federation.respondent import Respondent
from massfed_protos.record_search import KEY, SIZE, Keys, Position, keys_of, sorting_name, unpack
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import common_pb2
from massfed_protos.v1 import record_search_pb2 as wire

MAX_TOTAL = 10**9


class Item(NamedTuple):
    """A record, or a compound's first. Sorts in the order of hits, and never ties."""

    position: Position
    is_upstream: bool
    node: str
    key: int
    found: wire.FoundRecord
    summary: common_pb2.Summary


@dataclass
class NodePage:
    """One node's next hits, with what is needed to count across nodes.

    Of its `total` items, `passed` were on earlier pages. In a search grouped by compound, `sizes`
    has each compound's number of records, and `members` the keys of those records, end to end.
    """

    items: list[Item]
    total: int
    passed: int
    keys: Keys | None
    """Of all the node's items, those of earlier pages first. None if it has too many to list."""
    sizes: NDArray[Any] | None = None
    members: Keys | None = None

    @property
    def has_more(self) -> bool:
        return self.passed + len(self.items) < self.total


def accept_page(
    request: wire.FindRecordsRequest, values: int, node: Respondent, reply: wire.FindRecordsReply
) -> NodePage:
    """Check and unpack one node's reply to a record search. Raises BadReplyError.

    `values` is the number of values in the query's peak criteria.
    """
    due = min(request.limit, reply.total - reply.passed)
    if reply.total > MAX_TOTAL or not len(reply.found) == len(reply.summaries.records) == due:
        raise BadReplyError("the hits do not agree with their count and the limit")
    items = _items(request, values, node, reply)
    page = NodePage(items, reply.total, reply.passed, unpack(reply.keys, KEY, reply.total))
    if page.keys is None:
        if reply.keys:
            raise BadReplyError("the keys do not agree with the total")
        return page
    if page.keys[page.passed :][:due].tolist() != [item.key for item in items]:
        raise BadReplyError("the keys do not agree with the hits")
    if request.group_by_compound and (reply.sizes or not reply.total):
        page.sizes = unpack(reply.sizes, SIZE, reply.total)
        if page.sizes is not None and page.sizes.all():
            page.members = unpack(reply.members, KEY, int(page.sizes.sum(dtype=np.int64)))
        if page.members is None:
            raise BadReplyError("the records of the compounds do not agree with their counts")
    return page


def _items(
    request: wire.FindRecordsRequest, values: int, node: Respondent, reply: wire.FindRecordsReply
) -> list[Item]:
    """A reply's hits, checked to be in order and after the cursor."""
    grouped = request.group_by_compound
    summaries = [summary for _, _, summary in node.checked(reply.summaries)]
    keys = keys_of(
        compound_key(s.inchikey, s.name, s.formula, s.accession) if grouped else s.accession
        for s in summaries
    )
    last = Position(request.after.rank, request.after.name, request.after.accession)
    items = []
    for key, found, summary in zip(keys.tolist(), reply.found, summaries, strict=True):
        name = sorting_name(summary.name) if grouped else ""
        position = Position(found.rank, name, summary.accession)
        if position <= last:
            raise BadReplyError(f"{summary.accession} is out of order")
        if len(found.matches) > values or not all(
            _is_well_formed(m, values) for m in found.matches
        ):
            raise BadReplyError(f"the matched peaks of {summary.accession} are malformed")
        items.append(Item(position, is_upstream(node.name), node.name, key, found, summary))
        last = position
    return items


def _is_well_formed(match: wire.MatchedPeaks, values: int) -> bool:
    return (
        match.value < values and len(match.mz) in (1, 2) and all(0 <= m <= MAX_MZ for m in match.mz)
    )
