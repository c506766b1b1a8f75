"""Which nodes a gateway asks, how it reaches them, and what each may serve."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from massfed.errors import InputError
from massfed.text import shorten

if TYPE_CHECKING:
    from massfed.net.certificates import Identity

MAX_NODES = 1000


@dataclass(frozen=True, kw_only=True)
class Tls:
    """The TLS settings for calls to one node."""

    server_name: str
    """The name that the certificate of the node, and of each replica, must bear."""
    trust: bytes | None = field(default=None, repr=False)
    """PEM certificates, of the node itself or of its authority. None: the public authorities."""
    client: "Identity | None" = None
    """What the caller shows to a node that asks for mutual TLS."""


@dataclass(frozen=True, kw_only=True)
class NodeEntry:
    """One node of the registry, with its certificates and tokens already read from their files."""

    name: str
    address: str
    replicas: tuple[str, ...] = ()
    """Further addresses that serve the same libraries."""
    tls: Tls | None = None
    token: str | None = field(default=None, repr=False)
    reader_token: str | None = field(default=None, repr=False)
    libraries: tuple[str, ...] | None = None
    """The libraries that it may serve. None allows any."""
    contributors: tuple[str, ...] | None = None
    """The contributor fields that its accessions may have. None allows any."""

    @property
    def addresses(self) -> tuple[str, ...]:
        return self.address, *self.replicas

    def at(self, address: str) -> "NodeEntry":
        """The node at just one of its addresses."""
        return replace(self, address=address, replicas=())


def check_entries(entries: Sequence[NodeEntry]) -> None:
    """Raise InputError unless there are some nodes, each with a plain name of its own."""
    if not 0 < len(entries) <= MAX_NODES:
        raise InputError(f"a gateway takes 1 to {MAX_NODES:,} nodes, not {len(entries):,}")
    for name, count in Counter(entry.name for entry in entries).items():
        if not re.fullmatch(r"\w[\w .-]{0,63}", name):
            cause = "use 1 to 64 letters, digits, spaces, dots, dashes and underscores"
            raise InputError(f"'{shorten(name)}' cannot name a node: {cause}")
        if count > 1:
            raise InputError(f"two nodes are called {name}")
