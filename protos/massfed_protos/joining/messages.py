"""What a joined node and its gateway say to each other. Fields are only ever added."""

from enum import IntEnum
from typing import Literal

from msgspec import Struct

JOIN_PATH = "/join"
GREETING_SECONDS = 20.0
"""The time allowed from the start of a connection until the gateway's welcome or refusal."""
MAX_CALLS = 1024
"""The most calls that may be under way on one connection."""


class Kind(IntEnum):
    """What a frame holds. One of an unknown kind is ignored."""

    GREETING = 1
    CALL = 2
    REPLY = 3
    FAILURE = 4
    CANCEL = 5
    STANDING = 6
    KEEPALIVE = 7
    PIECE = 8
    """A part of a large message. The last part bears the message's own kind."""
    RECEIVED = 9
    """Acknowledges one part of a large message."""
    DROP = 10
    """The rest of a large message will not come."""


class LinkError(Exception):
    """A connection could not be made, or has ended. Users may see the message."""


class RefusedError(LinkError):
    """A failure that lasts until somebody acts, such as a revoked credential."""


class Challenge(Struct):
    """The gateway's first message."""

    nonce: bytes


class Hello(Struct, tag=True):
    """A node's answer to the challenge. Keys are Ed25519 public keys, in hexadecimal."""

    invitation: str
    key: str
    endorsement: bytes
    """The invitation's signature of the node's key."""
    proof: bytes
    """The node's signature of the gateway's pin and the challenge."""
    receipt: bytes = b""
    """The receipt of an earlier `Welcome`, if there was one."""
    is_trial: bool = False
    """Only ask whether the node would be let in, which does not use the invitation up."""


class Inquiry(Struct, tag=True):
    """What `gateway check` sends in place of a `Hello`, to ask about one invited node.

    It proves that the sender holds the gateway's key.
    """

    invitation: str
    proof: bytes


class Welcome(Struct, tag=True):
    """The gateway lets a node in."""

    name: str
    receipt: bytes = b""
    """Shows a gateway that has lost its data folder that this key joined in time."""


class Refusal(Struct, tag=True):
    """Why the gateway turns a caller away."""

    reason: str
    is_lasting: bool = True


class Findings(Struct, tag=True):
    """The answer to an inquiry."""

    state: Literal["invited", "away", "connected"]
    steps: list[tuple[str, bool, str, bool]] = []
    """Of a connected node, each check's subject, whether it passed, detail and if it warns."""


class CallMessage(Struct, array_like=True):
    """One call to a node. There is no place for a token, so no call is a reader's."""

    path: str
    timeout: float
    bulk: bool
    holdings: str
    request_id: str
    payload: bytes


class FailureMessage(Struct, array_like=True):
    """A call that ended in a gRPC status other than OK."""

    code: str
    details: str


class Standing(Struct):
    """What the gateway allows a connected node to serve, and any fault that it finds with it.

    It is sent whenever it changes.
    """

    libraries: list[str] | None = None
    """The libraries that the node may serve. None allows any, as for `contributors`."""
    contributors: list[str] | None = None
    fault: str | None = None
    """Why answers call the node incomplete, if they do."""
    waiting: list[str] = []
    """The node's libraries that the gateway leaves out until its operator allows them."""
