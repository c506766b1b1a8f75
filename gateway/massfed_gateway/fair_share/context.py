"""The client for whom the running task works."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CLIENT: ContextVar[str] = ContextVar("client", default="")


def client_key(address: str) -> str:
    """A name for the client at an address, which can be stored with a job.

    It is short enough that hundreds of IPv4 addresses share each one.
    """
    return hashlib.sha256(address.encode()).hexdigest()[:6]


def current_client() -> str:
    """The client's key. Empty for the gateway's own work."""
    return _CLIENT.get()


@contextmanager
def acting_for(client: str) -> Iterator[None]:
    """Charge what the block does, and any task or thread that it starts, to a client."""
    token = _CLIENT.set(client)
    try:
        yield
    finally:
        _CLIENT.reset(token)
