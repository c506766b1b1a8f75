"""What an answer says about the nodes behind it."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

Status = Literal["ok", "skipped", "timeout", "unavailable", "error"]


class NodeStatus(Struct, omit_defaults=True):
    """How one node fared in one request."""

    name: str
    status: Status
    elapsed_ms: float
    reason: str | None = None
    libraries: list[str] | None = None
    """The libraries affected: all that it last served if it did not answer."""

    lacking: list[str] = []
    """Of a node that answered in part: libraries that it should serve and does not."""
    outdated: list[str] = []
    """Of a node that answered in part: libraries that it searched in an earlier version."""

    @property
    def missing(self) -> bool:
        """Whether the answer lacks anything that this node should have given."""
        return self.status not in ("ok", "skipped")

    @property
    def answered(self) -> bool:
        """Whether the node searched what it has, even if that is not all that it should have."""
        return not self.missing or bool(self.lacking or self.outdated)


class Answer(Struct, kw_only=True):
    """The part that every answer shares: whether it is complete, and each node's status."""

    complete: bool
    nodes: list[NodeStatus]


class LibraryInfo(Struct):
    """A library that a node serves."""

    name: str
    records: int
    """Live records: neither deprecated nor merged."""
    version: str
    """Changes whenever the library's records do."""
    private: bool = False


class NodeInfo(Struct, kw_only=True):
    """A registered node's health now, and what it last said about itself."""

    name: str
    status: Status
    elapsed_ms: float
    reason: str | None = None
    version: str | None = None
    generation: str | None = None
    capabilities: list[str] = []
    missing_capabilities: list[str] = []
    """What the gateway can ask and this node cannot answer. Any entry calls for an upgrade."""
    records: int = 0
    libraries: list[LibraryInfo] = []
    needs_upgrade: bool = False
    """It lacks a capability, or runs an older release than the gateway."""
    last_seen: str | None = None
    """When it last answered a probe, in ISO 8601. None: not since the gateway started."""
    latency_ms: float | None = None
    """The median of its latest 100 answers, batches aside. `elapsed_ms` is the latest probe's."""
    calls: int = 0
    failures: int = 0
    """The calls that it did not answer, or answered badly, since it was registered."""
    failing_replicas: list[NodeStatus] = []
    """Of a node with several servers, those that are down or behind, each named by
    its position in the registry: `address`, `replica 1` and so on."""
    certificate_warnings: list[str] = []
    """Of the certificates that calls to it rest on, those with 30 days or less to go."""
    waiting: list[str] = []
    """Libraries that it offers and the registry does not list, which are left out until it does."""

    @property
    def missing(self) -> bool:
        """Whether a search would lack anything that this node should give."""
        return self.status not in ("ok", "skipped")


class Clash(Struct):
    """An accession under which nodes serve different texts. Identical copies do not clash."""

    accession: str
    nodes: list[str]


class NodesAnswer(Struct, kw_only=True):
    """The state of the federation: every registered node, and any clashing accessions."""

    complete: bool
    nodes: list[NodeInfo]
    version: str | None = None
    """The gateway's release."""
    clash_count: int | None = None
    """None until the nodes' accessions have been compared."""
    clashes: list[Clash] = []
    """At most 100 of them."""
    registry_refused: bool = False
    """The latest edit of the registry was refused, and the one before it is in force."""
    certificate_warnings: list[str] = []
    """That the gateway's own certificate has 30 days or less to go."""


def is_upstream(node: str) -> bool:
    """Whether a node's name, being `upstream/node`, shows that it stands behind another gateway."""
    return "/" in node


def with_later_misses(nodes: Iterable[NodeStatus], later: Iterable[NodeStatus]) -> list[NodeStatus]:
    """The statuses of an answer that took a further round trip, in which nodes may have failed."""
    missing = {node.name: node for node in later if node.missing}
    return [missing.get(node.name, node) for node in nodes]


def describe_missing(nodes: Iterable[NodeStatus]) -> str:
    """One sentence that names the nodes that did not answer in full, and why."""
    return f"the answer is incomplete, missing {name_missing(nodes)}"


def name_missing(nodes: Iterable[NodeStatus]) -> str:
    """The nodes that did not answer in full, each with its status and reason."""
    return "; ".join(
        f"{node.name} ({node.status}{': ' + node.reason if node.reason else ''})"
        for node in nodes
        if node.missing
    )
