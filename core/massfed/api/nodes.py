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
    """Of a node that did not answer: the libraries that it last served."""

    @property
    def missing(self) -> bool:
        return self.status not in ("ok", "skipped")


class Answer(Struct, kw_only=True):
    """The part that every answer shares."""

    complete: bool
    nodes: list[NodeStatus]


class LibraryInfo(Struct):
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


class NodesAnswer(Struct, kw_only=True):
    complete: bool
    nodes: list[NodeInfo]


def describe_missing(nodes: Iterable[NodeStatus]) -> str:
    """One sentence that names the nodes that did not answer, and why."""
    missing = [
        f"{node.name} ({node.status}{': ' + node.reason if node.reason else ''})"
        for node in nodes
        if node.missing
    ]
    return f"the answer is incomplete, missing {'; '.join(missing)}"
