"""Bounding the uploads that are still arriving, each of which holds a socket and a file."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from massfed.errors import BusyError

MAX_ARRIVING = 256

_RETRY_AFTER_SECONDS = 10


@dataclass(eq=False)
class Arrival:
    """An upload under way, and when it last brought data."""

    client: str
    deadline: asyncio.Timeout
    active_at: float = field(default_factory=time.monotonic)

    def note_data(self) -> None:
        self.active_at = time.monotonic()


class Arrivals:
    """The uploads under way, of which there are at most `MAX_ARRIVING`.

    A new one is always admitted. At the limit it evicts the idlest upload of the client that has
    the most.
    """

    def __init__(self) -> None:
        self._arriving: set[Arrival] = set()

    @asynccontextmanager
    async def admit(self, client: str) -> AsyncIterator[Arrival]:
        """Count the block as an upload. It ends in BusyError if it has to make way."""
        if len(self._arriving) >= MAX_ARRIVING:
            counts = Counter(each.client for each in self._arriving)
            idlest = min(self._arriving, key=lambda each: (-counts[each.client], each.active_at))
            self._arriving.remove(idlest)
            idlest.deadline.reschedule(0)
        arrival = Arrival(client, asyncio.timeout(None))
        try:
            async with arrival.deadline:
                self._arriving.add(arrival)
                yield arrival
        except TimeoutError:
            cause = "too many uploads are arriving at once, and this one made way; try again"
            raise BusyError(cause, _RETRY_AFTER_SECONDS) from None
        finally:
            self._arriving.discard(arrival)
