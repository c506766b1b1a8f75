"""The records that meet a query, as the columns from which a gateway counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.api.record_search import RecordQuery
from massfed.errors import InputError
from massfed_node.handlers.call import Call, Handlers
from massfed_node.snapshot.snapshot import LAYOUT
from massfed_protos.common import query_from_wire
from massfed_protos.record_search import MAX_CHUNK_RECORDS, TALLY_RECORDS, code_type
from massfed_protos.v1 import record_search_pb2 as wire


def tally_records(call: Call, request: wire.TallyRecordsRequest) -> wire.TallyRecordsReply:
    """Answer with one chunk of the matching records, as columns of keys and facet values."""
    query = query_from_wire(RecordQuery, request.criteria)
    if request.count > MAX_CHUNK_RECORDS:
        raise InputError(f"may be at most {MAX_CHUNK_RECORDS:,}", field="count")
    collection, allowed = call.select(query.spectra, query.filters)
    reply = wire.TallyRecordsReply(state=f"{LAYOUT}-{call.view.generation}")
    if not request.count:
        return reply
    index = collection.records
    rows = index.search(query, allowed, call.check_time).rows
    reply.total = len(rows)
    rows = rows[request.offset :][: request.count]
    reply.accessions = index.keys("accession", rows).tobytes()
    reply.compounds = index.compounds_of(rows).tobytes()
    reply.splashes = index.keys("splash", rows).tobytes()
    reply.inchis = index.keys("inchi", rows).tobytes()
    for facet, codes, values in index.facets(rows):
        _fill(reply.facets[facet], codes, values)
    return reply


def _fill(column: wire.FacetColumn, codes: NDArray[Any], values: Sequence[str]) -> None:
    """Write a facet's column, renumbered to list only the values that these records have.

    The other values may be a private library's.
    """
    used = np.bincount(codes) > 0
    column.values.extend(values[code] for code in np.flatnonzero(used).tolist())
    column.codes = (used.cumsum() - 1).astype(code_type(len(column.values))).take(codes).tobytes()


HANDLERS: Handlers = {TALLY_RECORDS: tally_records}
