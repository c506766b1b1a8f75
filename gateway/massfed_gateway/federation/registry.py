"""Which nodes and upstream gateways a gateway asks, how it reaches them, and what each serves."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

from massfed.errors import InputError
from massfed.text import shorten

if TYPE_CHECKING:
    from massfed.net.certificates import Identity
    from massfed_gateway.federation.joining_key import JoiningKey
    from massfed_gateway.federation.link import Link

MAX_NODES = 1000
MAX_UPSTREAMS = 32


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
class Invited:
    """The invitation by which a node dials in. None of it lets anyone join."""

    invitation: str
    """Its public key."""
    url: str
    """The gateway's, as the invitation gives it."""
    expires: datetime
    is_revoked: bool
    key: "JoiningKey"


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
    invited: Invited | None = None
    """Set for a node that dials in. Its `address` is then only a label."""
    link: "Link | None" = field(default=None, compare=False, repr=False)
    """What a running gateway calls such a node through."""

    @property
    def addresses(self) -> tuple[str, ...]:
        return self.address, *self.replicas

    def at(self, address: str) -> "NodeEntry":
        """The node at just one of its addresses."""
        return replace(self, address=address, replicas=())


@dataclass(frozen=True, kw_only=True)
class UpstreamEntry:
    """Another gateway, whose nodes are asked beside this one's own."""

    name: str
    url: str
    token: str | None = field(default=None, repr=False)
    """Its access token."""
    trust: bytes | None = field(default=None, repr=False)
    """PEM certificates, of the gateway itself or of its authority. None: the public authorities."""
    with_private: bool = False
    """Ask for the private libraries that it shows to its own users. Only a user's command does."""


Entry = NodeEntry | UpstreamEntry


def check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w .-]{0,63}", name):
        cause = "use 1 to 64 letters, digits, spaces, dots, dashes and underscores"
        raise InputError(f"'{shorten(name)}' cannot name a node: {cause}")


def check_entries(entries: Sequence[Entry]) -> None:
    """Raise InputError unless each entry has a plain name of its own, and they are not too many."""
    upstreams = sum(isinstance(entry, UpstreamEntry) for entry in entries)
    if (nodes := len(entries) - upstreams) > MAX_NODES:
        raise InputError(f"a gateway takes at most {MAX_NODES:,} nodes, not {nodes:,}")
    if upstreams > MAX_UPSTREAMS:
        raise InputError(f"a gateway takes at most {MAX_UPSTREAMS} upstreams, not {upstreams:,}")
    for name, count in Counter(entry.name for entry in entries).items():
        check_name(name)
        if count > 1:
            raise InputError(f"two nodes or upstreams are called {name}")
