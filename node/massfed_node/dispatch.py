"""Routing a request to the handler of its RPC, and turning errors into gRPC statuses."""

import logging
from typing import Any

from google.protobuf.message import DecodeError
from grpc import StatusCode

from massfed.errors import BusyError, InputError, MassfedError
from massfed_node.handlers import (
    describe,
    fetch,
    identify,
    record_search,
    replication,
    spectrum_search,
    statistics,
)
from massfed_node.handlers.call import Call, NothingToSearchError, StoppedError
from massfed_protos.holdings import holdings_to_wire
from massfed_protos.rpc import Rpc, RpcFailure

log = logging.getLogger(__name__)

HANDLERS = {
    **describe.HANDLERS,
    **fetch.HANDLERS,
    **spectrum_search.HANDLERS,
    **record_search.HANDLERS,
    **statistics.HANDLERS,
    **identify.HANDLERS,
    **replication.HANDLERS,
}


def dispatch(rpc: Rpc[Any, Any], call: Call, payload: bytes) -> bytes:
    """Answer one request. Every failure leaves as an RpcFailure."""
    try:
        call.check_time()
        request = rpc.request.FromString(payload)
        _refuse_unknown_fields(request)
        return bytes(_answer(rpc, call, request).SerializeToString())
    except (InputError, DecodeError) as error:
        raise RpcFailure(StatusCode.INVALID_ARGUMENT, str(error)) from None
    except StoppedError:
        raise RpcFailure(StatusCode.DEADLINE_EXCEEDED, "stopped at the deadline") from None
    except BusyError as error:
        raise RpcFailure(StatusCode.RESOURCE_EXHAUSTED, str(error)) from None
    except RpcFailure:
        raise
    except Exception as error:
        # The cause may name local paths or private records, so it stays in the log.
        log.error("%s failed: %s", rpc.name, error, exc_info=not isinstance(error, MassfedError))
        raise RpcFailure(StatusCode.INTERNAL, "the node failed; its log says why") from None


def _answer(rpc: Rpc[Any, Any], call: Call, request: Any) -> Any:
    """The handler's reply, with the holdings behind it unless the caller knows them."""
    holdings = None if call.known_holdings is None else call.view.holdings
    try:
        reply = HANDLERS[rpc](call, request)
    except NothingToSearchError:
        reply = rpc.reply(skipped="no record passes the filters")
    if holdings and holdings.digest != call.known_holdings:
        reply.holdings.CopyFrom(holdings_to_wire(holdings))
    return reply


def _refuse_unknown_fields(request: Any) -> None:
    """Raise RpcFailure if the request has a field that this release does not know.

    A field from a newer release may be a filter, and ignoring it would widen the search.
    """
    size = request.ByteSize()
    request.DiscardUnknownFields()
    if request.ByteSize() != size:
        raise RpcFailure(StatusCode.UNIMPLEMENTED, "the request has a field that is newer")
