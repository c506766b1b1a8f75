"""Keeping a call to some libraries only, by the filter that every release of a node knows."""

from collections.abc import Callable, Sequence
from typing import Any

from massfed_protos.rpc import Rpc
from massfed_protos.v1 import common_pb2, node_pb2

_NO_LIBRARY = "/"


def filters_in(request: Any) -> list[common_pb2.Filters]:
    """The filters of each search in a request. Changing them changes the request."""
    return [
        getattr(search, name).filters
        for search in getattr(request, "queries", [request])
        for name in ("settings", "criteria")
        if hasattr(search, name)
    ]


def narrow_request(
    rpc: Rpc[Any, Any], payload: bytes, choose: Callable[[Sequence[str]], list[str]]
) -> bytes | None:
    """The request with other libraries in its filters, or None if that leaves none to search.

    `choose` is given those that a search names, which may be none.
    """
    request = rpc.request.FromString(payload)
    chosen = [(filters, choose(filters.libraries)) for filters in filters_in(request)]
    if chosen and not any(libraries for _, libraries in chosen):
        return None
    for filters, libraries in chosen:
        filters.libraries[:] = libraries or [_NO_LIBRARY]
    return bytes(request.SerializeToString())


def narrow_reply(reply: Any, is_wanted: Callable[[str], bool]) -> None:
    """Take unwanted libraries out of the reply to a request that has no filters."""
    _keep(reply.holdings.libraries, lambda library: is_wanted(library.name))
    if isinstance(reply, node_pb2.DescribeReply):
        _keep(reply.libraries, lambda library: is_wanted(library.name))
    elif isinstance(reply, node_pb2.GetRecordsReply):
        _keep(reply.records, lambda record: is_wanted(record.library))
        if reply.HasField("by_source_id") and not is_wanted(reply.by_source_id.library):
            reply.ClearField("by_source_id")


def _keep(messages: Any, is_wanted: Callable[[Any], bool]) -> None:
    for index in reversed(range(len(messages))):
        if not is_wanted(messages[index]):
            del messages[index]
