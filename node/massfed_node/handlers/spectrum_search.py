"""The best records for each spectrum of a request."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from massfed.api.filters import Filters
from massfed.errors import InputError
from massfed.spectrum import Integers, IonMode, SpectrumTable, offsets_of
from massfed_node.handlers.call import Call, Handlers
from massfed_node.spectrum_index.index import Matches
from massfed_protos.common import Queries
from massfed_protos.spectrum_search import MAX_HITS, MAX_PACKED_HITS, SEARCH, request_from_wire
from massfed_protos.v1 import node_pb2


def search(call: Call, request: node_pb2.SearchRequest) -> node_pb2.SearchReply:
    """Answer with the best records for each of the request's spectra."""
    settings, queries = request_from_wire(request)
    count, most = len(queries.table), MAX_PACKED_HITS if call.takes_packed else MAX_HITS
    if count * settings.limit > most:
        raise InputError(f"spectra times limit may be at most {most}", field="limit")
    collection, _ = call.select(settings.spectra, settings.filters)
    found = []
    for filters, positions, table in by_polarity(settings.filters, queries, range(count)):
        allowed = collection.allowed(filters, call.view.hidden)
        found.append((positions, collection.search(settings, table, allowed, call.stop)))
        call.check_time()
    hits = collection.hits(in_request_order(found, count))
    if not call.takes_packed:
        return node_pb2.SearchReply(results=hits.as_results())
    hits.pack((reply := node_pb2.SearchReply()).packed)
    return reply


def by_polarity(
    filters: Filters, queries: Queries, positions: Sequence[int]
) -> Iterator[tuple[Filters, Integers, SpectrumTable]]:
    """The queries at these positions, grouped by the filters that apply to them."""
    groups: dict[IonMode | None, list[int]] = {}
    for position in positions:
        groups.setdefault(filters.ion_mode or queries.ion_modes[position], []).append(position)
    for ion_mode, group in groups.items():
        rows, table = np.array(group), queries.table
        yield (
            replace(filters, ion_mode=ion_mode),
            rows,
            table if len(rows) == len(table) else table.take(rows),
        )


def in_request_order(found: Sequence[tuple[Integers, Matches]], count: int) -> Matches:
    """Join the matches of several groups of queries, in the order of the request.

    Each group comes with its queries' positions among the `count`. A query that is in several
    groups gets their matches in the order of the groups.
    """
    if len(found) == 1:
        return found[0][1]
    none = np.arange(0)
    query = np.concatenate([none, *(at.repeat(np.diff(each.offsets)) for at, each in found)])
    order = query.argsort(kind="stable")
    columns = (np.concatenate([none, *(each[n] for _, each in found)])[order] for n in (1, 2, 3))
    return Matches(offsets_of(np.bincount(query, minlength=count)), *columns)


HANDLERS: Handlers = {SEARCH: search}
