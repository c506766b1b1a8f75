"""A semaphore that is fair between clients."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from massfed.errors import BusyError


class FairSlots:
    """A few slots, of which no client may hold all.

    A free one goes to the waiting client that holds the fewest, and equals take turns.
    """

    def __init__(self, total: int, per_client: int) -> None:
        self._total = total
        self._per_client = per_client
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, deque[asyncio.Event]] = {}
        """By client, in the order of their turns."""

    @asynccontextmanager
    async def hold(
        self, client: str, timeout: float | None = None, refusal: str = "the gateway is busy"
    ) -> AsyncIterator[None]:
        """Wait for a slot and keep it for the block.

        Raises BusyError, with `refusal` as its message, if none came within `timeout` seconds.
        """
        granted = asyncio.Event()
        self._waiting.setdefault(client, deque()).append(granted)
        self._grant()
        try:
            try:
                async with asyncio.timeout(timeout):
                    await granted.wait()
            except TimeoutError:
                raise BusyError(refusal, timeout or 1) from None
            yield
        finally:
            if granted.is_set():
                self._held -= Counter([client])
            else:
                self._waiting[client].remove(granted)
            self._send_to_back(client)
            self._grant()

    def _grant(self) -> None:
        while self._waiting and self._held.total() < self._total:
            client = min(self._waiting, key=self._held.__getitem__)
            if self._held[client] >= self._per_client:
                return
            self._held[client] += 1
            self._waiting[client].popleft().set()
            self._send_to_back(client)

    def _send_to_back(self, client: str) -> None:
        if waiting := self._waiting.pop(client, None):
            self._waiting[client] = waiting
