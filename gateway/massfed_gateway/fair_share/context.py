"""The client for whom the running task works, and the scheduler that it answers to."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from massfed_gateway.fair_share.scheduler import Scheduler

_CLIENT: ContextVar[str] = ContextVar("client", default="")
SCHEDULER: ContextVar[Scheduler | None] = ContextVar("scheduler", default=None)
"""None outside a gateway's requests and jobs, where nothing is shared."""


def client_key(address: str) -> str:
    """A name for the client at an address, which can be stored with a job.

    It does not give the address away, as hundreds of IPv4 addresses share each one.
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
