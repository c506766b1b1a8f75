"""Why a node did not answer, in words for those who search."""

import logging
from typing import NamedTuple

from google.protobuf.message import DecodeError
from grpc import StatusCode

from massfed.api.nodes import Status
from massfed.errors import InputError
from massfed.text import shorten
from massfed_gateway.federation.link import UNKNOWN_HOST, ExpiredCertificateFailure
from massfed_protos.rpc import BAD_READER_TOKEN, BadReplyError, RpcFailure

log = logging.getLogger(__name__)

BUSY = "busy"
UNREACHABLE = "cannot be reached"
UNTRUSTED = "its certificate is not trusted"
TOKEN_REFUSED = "its token is missing or wrong"
READER_REFUSED = "it refuses the reader token"
_FAILED_CHECKS = ("CERTIFICATE_VERIFY_FAILED", "Hostname Verification", "not in peer certificate")


class Fault(NamedTuple):
    """Why a call gave no answer: the node's status, and a reason that users may see."""

    status: Status
    reason: str


BAD_REPLY = "bad reply: "
"""Begins the reason of a call whose reply was dropped."""
RULED_OUT = Fault("skipped", "it has none of the libraries asked for")


class AbsenceFailure(RpcFailure):
    """A call to a node that dials in, and is not connected."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(StatusCode.UNAVAILABLE, fault.reason)
        self.fault = fault


def explain(failure: RpcFailure, timeout: float) -> Fault:
    """Turn a failed call into a status and a reason for users.

    gRPC's own words for a failed connection hold IP addresses, which users need not see.
    """
    if isinstance(failure, AbsenceFailure):
        return failure.fault
    match failure.code:
        case StatusCode.DEADLINE_EXCEEDED:
            return Fault("timeout", f"no answer within {timeout:g} s")
        case StatusCode.UNAVAILABLE if failure.details == UNKNOWN_HOST:
            return Fault("unavailable", UNKNOWN_HOST)
        case StatusCode.UNAVAILABLE if isinstance(failure, ExpiredCertificateFailure):
            return Fault("unavailable", failure.details)
        case StatusCode.UNAVAILABLE if any(sign in failure.details for sign in _FAILED_CHECKS):
            return Fault("unavailable", UNTRUSTED)
        case StatusCode.UNAVAILABLE | StatusCode.CANCELLED:
            return Fault("unavailable", UNREACHABLE)
        case StatusCode.UNAUTHENTICATED if failure.details == BAD_READER_TOKEN:
            return Fault("error", READER_REFUSED)
        case StatusCode.UNAUTHENTICATED:
            return Fault("error", TOKEN_REFUSED)
        case StatusCode.RESOURCE_EXHAUSTED if failure.details.startswith(BUSY):
            return Fault("unavailable", BUSY)
        case StatusCode.RESOURCE_EXHAUSTED:
            return Fault("error", "the reply is too large")
        case StatusCode.UNIMPLEMENTED:
            return Fault("error", "too old for this query; the node needs an upgrade")
    return Fault("error", shorten(failure.details, 200) or failure.code.name)


def bad_reply(node: str, error: Exception) -> Fault:
    """The fault of a reply that could not be used."""
    if isinstance(error, BadReplyError | DecodeError | InputError):
        return Fault("error", f"{BAD_REPLY}{shorten(str(error), 240)}")
    # A reply that trips a check in a way nobody foresaw must still spoil nothing else.
    log.error("node %s: cannot use its reply", node, exc_info=error)
    return Fault("error", f"{BAD_REPLY}the gateway's log says why")
