"""A bound on the bytes that all requests hold together, and on one client's part of them."""

import asyncio
import time
from collections import Counter

from aiohttp import web

from massfed.errors import BusyError

MAX_HELD_BYTES = 160 * 2**20
MAX_CLIENT_BYTES = 80 * 2**20
MAX_WAIT_SECONDS = 10.0
FREE_BYTES = 2**16
"""What each request may hold outside the budget, so that an ordinary one is never refused."""


class MemoryBudget:
    """The bytes that each client's requests hold."""

    def __init__(self) -> None:
        self._held: Counter[str] = Counter()

    def take(self, client: str, size: int) -> None:
        """Add bytes to those that a client holds. Raises BusyError if there is no room."""
        if self._held[client] + size > MAX_CLIENT_BYTES:
            raise BusyError("your other requests hold too much memory; send fewer at a time")
        if self._held.total() + size > MAX_HELD_BYTES:
            raise BusyError("the gateway is busy with large requests; try again in a moment")
        self._held[client] += size

    def give_back(self, client: str, size: int) -> None:
        self._held[client] -= size
        if self._held[client] <= 0:
            del self._held[client]


class Reservation:
    """One request's part of the budget."""

    def __init__(self, budget: MemoryBudget, client: str) -> None:
        self._budget = budget
        self._client = client
        self._taken = 0

    def hold(self, size: int) -> None:
        """State how much the request holds now, in all. Raises BusyError if that is too much.

        A request that is its client's only one may have all of that client's part.
        """
        wanted = min(max(size - FREE_BYTES, 0), MAX_CLIENT_BYTES)
        if wanted > self._taken:
            self._budget.take(self._client, wanted - self._taken)
        elif wanted < self._taken:
            self._budget.give_back(self._client, self._taken - wanted)
        self._taken = wanted

    async def wait_to_hold(self, size: int) -> None:
        """As `hold`, but waits for room, since a client that is refused at once sends again."""
        give_up = time.monotonic() + MAX_WAIT_SECONDS
        while True:
            try:
                return self.hold(size)
            except BusyError:
                if time.monotonic() > give_up:
                    raise
            await asyncio.sleep(0.1)


RESERVATION = web.RequestKey("reservation", Reservation)
