"""Making a downstream gateway's call to this one's nodes, and passing their replies back."""

from functools import partial
from typing import Any

from google.protobuf.message import DecodeError

from massfed.api.filters import Filters
from massfed.api.nodes import NodeStatus
from massfed.api.record_search import RecordQuery
from massfed.errors import InputError
from massfed.identification.plan import MAX_SEARCHES
from massfed.records.reader import parse_record
from massfed.spectrum import Floats, SpectrumTable
from massfed.text import shorten
from massfed_gateway.federation.audience import Audience
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.narrowing import filters_in
from massfed_gateway.federation.relay import MAX_HOPS, TOO_DEEP, NodeReply, RelayReply, RelayRequest
from massfed_gateway.federation.respondent import Respondent
from massfed_gateway.searches.cost import (
    CHEAP_HITS,
    has_costly_criteria,
    has_many_peaks,
    is_costly_search,
)
from massfed_gateway.searches.ranking import accept_hits
from massfed_protos import identify, spectrum_search
from massfed_protos.common import query_from_wire
from massfed_protos.node import DESCRIBE, GET_RECORDS
from massfed_protos.record_search import FIND, TALLY_RECORDS
from massfed_protos.replication import LIST_RECORDS
from massfed_protos.rpc import Rpc
from massfed_protos.spectrum_search import settings_from_wire

_SEARCH, _FIND_REFERENCES = spectrum_search.SEARCH, identify.FIND_REFERENCES
_RPCS: dict[str, Rpc[Any, Any]] = {
    rpc.name: rpc
    for rpc in (_SEARCH, _FIND_REFERENCES, FIND, TALLY_RECORDS, GET_RECORDS, LIST_RECORDS, DESCRIBE)
}


async def relay(federation: Federation, relayed: RelayRequest) -> RelayReply:
    """Ask the nodes as a search of this gateway's own would, but merge nothing."""
    if federation.id in relayed.via:
        return RelayReply(is_loop=True)
    if len(relayed.via) > MAX_HOPS:
        raise InputError(TOO_DEEP)
    if (rpc := _RPCS.get(relayed.method)) is None:
        raise InputError(f"too old for {shorten(relayed.method)}; the gateway needs an upgrade")
    try:
        request = rpc.request.FromString(relayed.payload)
    except DecodeError:
        raise InputError(f"is no request for {rpc.name}", field="payload") from None
    is_batch, is_costly = _cost(rpc, request)
    replies = await federation.ask(
        rpc,
        request,
        partial(_accept, rpc, request),
        filters=_libraries_named(request),
        bulk=relayed.bulk or is_batch,
        costly=is_costly,
        audience=Audience(
            node=relayed.node,
            with_private=relayed.with_private,
            via=relayed.via,
            seconds=max(relayed.seconds, 0.01),
        ),
    )
    payloads, nodes = dict(replies.values), replies.nodes
    if relayed.node is not None and not nodes:
        nodes = [NodeStatus(relayed.node, "error", 0, "it has left the registry")]
    return RelayReply(nodes=[NodeReply(node, payloads.get(node.name)) for node in nodes])


def _cost(rpc: Rpc[Any, Any], request: Any) -> tuple[bool, bool]:
    """Whether a request is part of a batch, and whether it is costly. Raises InputError.

    This is worked out here, as a sender could otherwise claim to be cheap and jump the queue.
    """
    if rpc is _SEARCH:
        settings, (table, _) = spectrum_search.request_from_wire(request)
        return len(table) > 1, is_costly_search(settings, _peak_lists(table))
    if rpc is _FIND_REFERENCES:
        table = identify.request_from_wire(request, identify.MAX_PACKED_QUERIES).queries.table
        return len(table) > MAX_SEARCHES, any(map(has_many_peaks, _peak_lists(table)))
    if rpc is FIND or rpc is TALLY_RECORDS:
        is_long = rpc is FIND and request.limit > CHEAP_HITS
        return False, is_long or has_costly_criteria(query_from_wire(RecordQuery, request.criteria))
    return rpc is not GET_RECORDS or len(request.accessions) > CHEAP_HITS, False


def _peak_lists(table: SpectrumTable) -> list[Floats]:
    return [table.peaks(row)[0] for row in range(len(table))]


def _libraries_named(request: Any) -> Filters | None:
    """The libraries to which all of a request's searches are kept, if they are."""
    named = [filters.libraries for filters in filters_in(request)]
    if not (named and all(named)):
        return None
    return Filters(libraries=tuple({name for names in named for name in names}))


def _accept(rpc: Rpc[Any, Any], request: Any, node: Respondent, reply: Any) -> tuple[str, bytes]:
    """Check a reply against the node's scope, and return the node's name and the reply's bytes.

    Only this gateway knows the scope. All other checks are left to the gateway downstream.
    """
    if node.scope.is_bounded:
        _check_scope(rpc, request, node, reply)
    if rpc is TALLY_RECORDS:
        reply.state = node.scope.scoped_state(reply.state)
    if rpc is not DESCRIBE:
        reply.ClearField("holdings")
    return node.name, reply.SerializeToString()


def _check_scope(rpc: Rpc[Any, Any], request: Any, node: Respondent, reply: Any) -> None:
    if rpc is _SEARCH or rpc is _FIND_REFERENCES:
        searches = request.queries if rpc is _FIND_REFERENCES else [request] * len(request.spectra)
        limits = [settings_from_wire(e.settings.SerializeToString()).limit for e in searches]
        accept_hits(limits, node, reply)
    elif rpc is FIND:
        node.checked(reply.summaries)
    elif rpc is TALLY_RECORDS and "library" in reply.facets:
        for library in reply.facets["library"].values:
            node.scope.check_library(library)
    elif rpc is GET_RECORDS:
        for each in (*reply.records, reply.by_source_id):
            if each.text:
                node.check_record(parse_record(each.text).accession, each.library)
    elif rpc is LIST_RECORDS:
        if not node.scope.allows(request.library):
            reply.Clear()
        for accession in reply.accessions:
            node.scope.check_accession(accession)
