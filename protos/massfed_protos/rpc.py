"""What both ends know about a call, whatever its messages."""

import os
from dataclasses import dataclass
from typing import Generic, TypeVar

from google.protobuf.message import Message
from grpc import StatusCode

# Otherwise gRPC's core writes a line of its own for every failed handshake and lost connection.
os.environ.setdefault("GRPC_VERBOSITY", "ERROR")

MAX_MESSAGE_BYTES = 16 * 2**20

BULK_HEADER = "massfed-bulk"
"""Present on the calls of a batch, which then do not compete with interactive ones."""
HOLDINGS_HEADER = "massfed-holdings"
"""The digest of the holdings that the caller knows. If they differ, the reply states them."""
TOKEN_HEADER = "authorization"
READER_HEADER = "massfed-reader-token"
REQUEST_ID_HEADER = "massfed-request-id"
BAD_READER_TOKEN = "the reader token is wrong"

LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
"""In seconds. Both ends use them, so that their histograms can be compared."""

Request = TypeVar("Request", bound=Message)
Reply = TypeVar("Reply", bound=Message)


@dataclass(frozen=True, eq=False)
class Rpc(Generic[Request, Reply]):
    """One unary gRPC method, with the types of its request and reply.

    A reply with a field `skipped` can say that the node cannot match.
    """

    service: str
    name: str
    request: type[Request]
    reply: type[Reply]

    @property
    def path(self) -> str:
        return f"/{self.service}/{self.name}"


class RpcFailure(Exception):
    """A call that ended in a status other than OK."""

    def __init__(self, code: StatusCode, details: str) -> None:
        super().__init__(details)
        self.code = code
        self.details = details


class BadReplyError(Exception):
    """A reply that no sound node would send."""


def bearer(token: str) -> str:
    """The value of TOKEN_HEADER."""
    return f"Bearer {token}"
