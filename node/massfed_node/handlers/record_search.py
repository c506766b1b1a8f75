"""One page of the records, or compounds, that meet a query."""

from bisect import bisect_right

import numpy as np

from massfed.api.filters import MAX_LIMIT
from massfed.api.record_search import RecordQuery
from massfed.errors import InputError
from massfed_node.handlers.call import Call, Handlers
from massfed_node.record_index.dictionary_encoding import Rows
from massfed_node.record_index.index import Found
from massfed_node.snapshot.records import Records
from massfed_protos.common import query_from_wire
from massfed_protos.record_search import (
    FIND,
    KEY,
    MAX_KEY_BYTES,
    SIZE,
    Position,
    peak_values,
    sorting_name,
    unpack,
)
from massfed_protos.v1 import common_pb2
from massfed_protos.v1 import record_search_pb2 as wire


def find_records(call: Call, request: wire.FindRecordsRequest) -> wire.FindRecordsReply:
    """Answer with the next page of items, which are records or, if grouped, compounds.

    Items up to `request.after` were on earlier pages, as were those in `request.shown`, which
    another node supplied. If they fit, the keys of all items go along, so that a gateway can count
    once what several nodes have.
    """
    query = query_from_wire(RecordQuery, request.criteria)
    if not 1 <= request.limit <= MAX_LIMIT:
        raise InputError(f"must be from 1 to {MAX_LIMIT}", field="limit")
    collection, allowed = call.select(query.spectra, query.filters)
    index, grouped = collection.records, request.group_by_compound
    found = index.search(query, allowed, call.check_time)
    rows, ranks = _compounds_in_order(index, found) if grouped else _in_order(found)
    keys = index.compounds_of(rows) if grouped else index.keys("accession", rows)

    passed = _count_passed(index, Found(rows, ranks), request)
    if request.shown:
        if (shown := unpack(request.shown, KEY, len(request.shown) // KEY.itemsize)) is None:
            raise InputError("is not a whole number of keys", field="shown")
        waiting = ~np.isin(keys, shown)
        waiting[:passed] = False
        order = np.argsort(waiting, kind="stable")
        rows, ranks, keys, passed = rows[order], ranks[order], keys[order], int((~waiting).sum())

    reply = wire.FindRecordsReply(total=len(rows), passed=passed)
    page = slice(passed, passed + request.limit)
    index.add_summaries(rows[page], reply.summaries)
    for rank in ranks[page].tolist():
        reply.found.add(rank=rank)
    _add_matches(call, index, query, rows[page], reply)
    if keys.nbytes <= MAX_KEY_BYTES:
        reply.keys = keys.tobytes()
    if grouped:
        _add_members(index, found.rows, rows, reply)
    return reply


def _in_order(found: Found) -> Found:
    """The rows by rank. Equal ranks keep their order."""
    if not found.ranks.any():
        return found
    order = np.argsort(found.ranks, kind="stable")
    return Found(found.rows[order], found.ranks[order])


def _compounds_in_order(index: Records, found: Found) -> Found:
    """The first record of each compound, by rank, name and accession."""
    rank_of = np.full(len(index.by_name), -1, dtype=np.int16)
    rank_of[found.rows] = found.ranks
    rows = index.by_name[rank_of.take(index.by_name) >= 0].astype(np.int64)
    rows, ranks = _in_order(Found(rows, rank_of[rows].astype(np.uint16)))
    codes, compounds = index.compounds
    firsts = np.full(compounds, len(rows))
    np.minimum.at(firsts, codes[rows], np.arange(len(rows)))
    firsts = np.sort(firsts[firsts < len(rows)])
    return Found(rows[firsts], ranks[firsts])


def _count_passed(index: Records, items: Found, request: wire.FindRecordsRequest) -> int:
    """How many of the sorted items lie at or before the cursor `request.after`."""

    def position(item: int) -> Position:
        message = common_pb2.Summaries()
        index.add_summaries(items.rows[item : item + 1], message)
        summary = message.records[0]
        name = sorting_name(summary.name) if request.group_by_compound else ""
        return Position(int(items.ranks[item]), name, summary.accession)

    if not request.HasField("after"):
        return 0
    after = Position(request.after.rank, request.after.name, request.after.accession)
    return bisect_right(range(len(items.rows)), after, key=position)


def _add_matches(
    call: Call,
    index: Records,
    query: RecordQuery,
    rows: Rows,
    reply: wire.FindRecordsReply,
) -> None:
    """Add to each hit of the page the m/z of the peaks that met the query's peak criteria."""
    for number, (criterion, value) in enumerate(peak_values(query)):
        matching = index.matching_mz(query, criterion, value, rows, call.check_time).tolist()
        for hit, peaks in zip(reply.found, matching, strict=True):
            if peaks[0]:
                hit.matches.add(value=number, mz=filter(None, peaks))


def _add_members(index: Records, records: Rows, firsts: Rows, reply: wire.FindRecordsReply) -> None:
    """Add each compound's number of matching records and, if they fit, their accession keys.

    `records` are all the matching rows, and `firsts` the first row of each compound, in order.
    """
    codes, compounds = index.compounds
    item_of = np.zeros(compounds, dtype=np.min_scalar_type(len(firsts)))
    item_of[codes[firsts]] = np.arange(len(firsts))
    items = item_of.take(codes[records])
    sizes = np.bincount(items, minlength=len(firsts)).astype(SIZE)
    for hit, size in zip(reply.found, sizes[reply.passed :], strict=False):
        hit.records = size
    if (len(firsts) + len(records)) * KEY.itemsize + sizes.nbytes <= MAX_KEY_BYTES:
        reply.sizes = sizes.tobytes()
        reply.members = index.keys("accession", records[np.argsort(items, kind="stable")]).tobytes()


HANDLERS: Handlers = {FIND: find_records}
