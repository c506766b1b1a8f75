"""What two gateways say to each other: a node request, and each node's own reply to it.

The messages are MessagePack, and unknown fields are ignored. Requests and replies stay protobuf
inside them, so a node refuses what it does not know just as it does for its own gateway.
"""

from typing import Annotated

from msgspec import Meta, Struct

from massfed.api.nodes import NodeInfo, NodeStatus

PATH = "/api/v1/relay"
NODES_PATH = f"{PATH}/nodes"
MEDIA_TYPE = "application/vnd.msgpack"

MAX_HOPS = 8
MAX_NODES = 5000
"""The most nodes behind one upstream, at any depth."""
LOOP = "a loop: the query has passed this gateway already"
TOO_DEEP = f"more than {MAX_HOPS} gateways stand in a row; they may form a loop"

GatewayId = Annotated[str, Meta(max_length=64)]
"""What a gateway knows itself by in a loop. It is random, and new at each start."""
Path = Annotated[tuple[GatewayId, ...], Meta(max_length=100)]


class RelayRequest(Struct, kw_only=True, omit_defaults=True):
    """One call, for the upstream to make to its nodes."""

    method: str
    payload: bytes
    seconds: Annotated[float, Meta(gt=0)]
    """The time in which the upstream should answer, if its own deadline is later."""
    bulk: bool = False
    via: Path = ()
    """The gateways that the request has passed."""
    node: str | None = None
    """Ask only this one."""
    with_private: bool = False


class NodeReply(Struct, omit_defaults=True):
    """One node's status and, if it answered, its serialised reply."""

    status: NodeStatus
    payload: bytes | None = None


class RelayReply(Struct, kw_only=True):
    """The outcome of a RelayRequest."""

    nodes: Annotated[list[NodeReply], Meta(max_length=MAX_NODES)] = []
    is_loop: bool = False
    """The request has come back to a gateway that it passed, which then asks no node."""


class RelayedNode(Struct):
    """A node as its gateway describes it to those downstream."""

    info: NodeInfo
    is_up: bool
    via: Path = ()
    """The further gateways on the way to it."""


class RelayedNodes(Struct):
    """A gateway's description of all the nodes that it relays to."""

    gateway: GatewayId
    nodes: Annotated[list[RelayedNode], Meta(max_length=MAX_NODES)]
