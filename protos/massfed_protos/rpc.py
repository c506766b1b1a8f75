"""What both ends know about a call, whatever its messages."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from google.protobuf.message import Message
from grpc import StatusCode

MAX_MESSAGE_BYTES = 16 * 2**20

BULK_HEADER = "massfed-bulk"
"""Present on the calls of a batch, which then do not compete with interactive ones."""
TOKEN_HEADER = "authorization"
READER_HEADER = "massfed-reader-token"
REQUEST_ID_HEADER = "massfed-request-id"

Request = TypeVar("Request", bound=Message)
Reply = TypeVar("Reply", bound=Message)


@dataclass(frozen=True, eq=False)
class Rpc(Generic[Request, Reply]):
    """One unary method. A reply with a field `skipped` can say that the node cannot match."""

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
