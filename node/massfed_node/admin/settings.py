"""Where the pages listen."""

from dataclasses import dataclass
from pathlib import Path

ADMIN_PORT = 8081
WILDCARD_HOSTS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
"""Hosts that one can listen on but not visit, each with its loopback address."""


@dataclass(frozen=True, kw_only=True)
class AdminSettings:
    """Where the pages listen, and what they know of a node in the same process."""

    host: str = "127.0.0.1"
    port: int = 0
    https: tuple[Path, Path] | None = None
    """A certificate and its key."""
    node_address: str | None = None
    """Where this process also serves the store, if it does."""
    node_is_guarded: bool = False
    """Whether that node has a certificate or asks for a token."""
