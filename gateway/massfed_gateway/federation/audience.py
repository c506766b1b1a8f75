"""Whom a fan-out asks, if not every node and upstream."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Audience:
    """The part of a federation that one request goes to, and on whose behalf."""

    own_nodes: bool = True
    upstreams: bool = True
    node: str | None = None
    """Only the node of this name."""
    with_private: bool = True
    via: tuple[str, ...] = ()
    """The gateways that a relayed request has passed."""
    seconds: float | None = None
    """The time that a relayed request's sender allows."""


EVERYONE = Audience()
OWN_NODES = Audience(upstreams=False)
UPSTREAMS = Audience(own_nodes=False)

_IS_KEPT_HERE = ContextVar("is_kept_here", default=False)


@contextmanager
def kept_here(is_kept: bool = True) -> Iterator[None]:
    """Send upstream nothing that the block asks, as when its query comes from a private record."""
    token = _IS_KEPT_HERE.set(is_kept or _IS_KEPT_HERE.get())
    try:
        yield
    finally:
        _IS_KEPT_HERE.reset(token)


def is_kept_here() -> bool:
    return _IS_KEPT_HERE.get()
