"""Why a node did not answer, in words for those who search."""

from typing import NamedTuple

from grpc import StatusCode

from massfed.api.nodes import Status
from massfed.text import shorten
from massfed_gateway.federation.link import UNKNOWN_HOST, ExpiredCertificateFailure
from massfed_protos.rpc import BAD_READER_TOKEN, RpcFailure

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


def explain(failure: RpcFailure, timeout: float) -> Fault:
    """Turn a failed call into a status and a reason for users.

    gRPC's own words for a failed connection hold IP addresses, which users need not see.
    """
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
