"""Whose work runs next, so that one client's costly requests do not delay the others' cheap ones.

A unit of work is one fan-out to the nodes, or one function in a thread. It is costly if its caller
says so, or if the client's latest units of that kind were. The rules:

- A cheap unit starts at once, unless its client has several running already.
- A client runs one costly unit at a time. While it is alone, a batch may run a few.
- A free slot for costly work goes to the client that has gone longest without one.
- While cheap searches are arriving, a client's other work may fill only `SHARE` of the time. That
  is under a half, so most of those searches meet an idle machine.

So a lone client has the whole machine, and gives most of it up within one unit of work.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from massfed.cache import LruCache
from massfed.errors import BusyError

MAX_WAITING = 256
SHARE = 1 / 3
CHEAP_SECONDS = 0.02
"""A unit that takes longer than this and twice its overhead is costly."""

_COSTLY_SLOTS = 6
_BULK_UNITS_ALONE = 3
_CHEAP_UNITS_ALONE, _CHEAP_UNITS_SHARED = 32, 4
_ACTIVE_SECONDS = 1.0
"""How long after its latest unit a client still counts as active."""
_BURST_SECONDS = 0.5
_MAX_DEBT_SECONDS = 10.0
_SHARED_BYTES_PER_SECOND = 16 * 2**20
_POLL_SECONDS = 0.01
_REMEMBERED_CLIENTS = 10_000


@dataclass(eq=False)
class Unit:
    """One piece of work, from its request to its end."""

    client: str
    kind: str
    """Units of one kind tend to cost one client the same."""
    costly: bool = False
    """Known beforehand to be costly."""
    bulk: bool = False
    """Part of a batch, for which nobody waits at a screen."""
    is_search: bool = False
    max_wait: float | None = None
    """After this, a cheap unit starts all the same, and a costly one is refused."""
    overhead: float = 0.0
    """Seconds that even the cheapest unit of its kind costs, as for calling each node."""
    cost: float | None = None
    """Seconds of work, if the caller knows better than the clock, which also counts waiting."""
    waited: float = 0.0

    _runs_as_costly: bool = False
    _started: float = 0.0
    _concurrency: int = 1
    """How many units were running when it began, itself included."""

    @property
    def cheap_seconds(self) -> float:
        return CHEAP_SECONDS + 2 * self.overhead


@dataclass
class _Account:
    """One client's work."""

    running: list[Unit] = field(default_factory=list)
    waiting: deque[tuple[Unit, asyncio.Future[None]]] = field(default_factory=deque)
    typical_costs: dict[str, float] = field(default_factory=dict)
    paid_at: float = 0.0
    """When its work so far would be paid for, at `SHARE` of the time."""
    served_at: float = 0.0
    """When its latest costly unit ended."""

    def is_costly(self, unit: Unit) -> bool:
        return unit.costly or unit.bulk or self.typical_costs.get(unit.kind, 0) > unit.cheap_seconds


class _RecentClients:
    """The two most recently active clients, with their times.

    Two are enough to tell whether any client other than a given one has been active.
    """

    def __init__(self) -> None:
        self._latest = self._other = ("", -_ACTIVE_SECONDS)

    def note(self, client: str) -> None:
        if client != self._latest[0]:
            self._other = self._latest
        self._latest = client, time.monotonic()

    def recently(self, other_than: str | None = None) -> bool:
        _, at = self._other if self._latest[0] == other_than else self._latest
        return time.monotonic() - at < _ACTIVE_SECONDS


class Scheduler:
    """The queue of one gateway. Only `is_contended` may be called from another thread."""

    def __init__(self, max_waiting: int = MAX_WAITING) -> None:
        self._max_waiting = max_waiting
        self._accounts = LruCache[str, _Account](_REMEMBERED_CLIENTS)
        self._read_at = LruCache[str, float](_REMEMBERED_CLIENTS)
        self._active: dict[str, _Account] = {}
        self._searches: dict[str, int] = {}
        self._running = self._costly_running = 0
        self._any_work, self._cheap_searches = _RecentClients(), _RecentClients()
        self._timer: asyncio.TimerHandle | None = None

    @asynccontextmanager
    async def running(self, unit: Unit) -> AsyncIterator[None]:
        """Run the block when it is the unit's turn. Raises BusyError."""
        counts = unit.is_search and not unit.bulk
        if counts:
            self._count_search(unit.client)
        try:
            await self.start(unit)
            try:
                yield
            finally:
                self.finish(unit)
        finally:
            if counts and (left := self._searches.pop(unit.client) - 1):
                self._searches[unit.client] = left

    def _count_search(self, client: str) -> None:
        """Count a search as queued, or raise BusyError.

        A full queue refuses only those who have their share of it.
        """
        own, clients = self._searches.get(client, 0), len(self._searches.keys() | {client})
        total = sum(self._searches.values())
        has_share = own * clients >= self._max_waiting or total >= 2 * self._max_waiting
        if total >= self._max_waiting and has_share:
            raise BusyError("the gateway is busy; try again in a moment")
        self._searches[client] = own + 1

    async def start(self, unit: Unit) -> None:
        """Wait for the unit's turn. `finish` must follow, unless this raises."""
        account = self._active.get(unit.client) or self._accounts.get(unit.client) or _Account()
        self._active[unit.client] = account
        self._any_work.note(unit.client)
        is_costly = account.is_costly(unit)
        if unit.is_search and not is_costly:
            self._cheap_searches.note(unit.client)
        is_first = not any(account.is_costly(each) == is_costly for each, _ in account.waiting)
        if is_first and self._may_start(account, unit):
            self._begin(account, unit)
            return
        asked, turn = time.monotonic(), asyncio.get_running_loop().create_future()
        account.waiting.append((unit, turn))
        self._poll_soon()
        try:
            await asyncio.wait([turn], timeout=unit.max_wait)
        except asyncio.CancelledError:
            if turn.done():
                unit.cost = 0
                self.finish(unit)
            raise
        finally:
            unit.waited = time.monotonic() - asked
            if not turn.done():
                account.waiting.remove((unit, turn))
                self._deactivate_if_idle(unit.client, account)
        if turn.done():
            return
        if account.is_costly(unit):
            raise BusyError("the gateway is busy with your other requests; try again in a moment")
        # What holds it up is then a slow node, and not work.
        self._begin(self._active.setdefault(unit.client, account), unit)

    def finish(self, unit: Unit) -> None:
        """Charge a unit that has ended, and let the next ones start."""
        account, now = self._active[unit.client], time.monotonic()
        cost = now - unit._started if unit.cost is None else unit.cost
        # Units that run side by side slow each other, which makes none of them costly.
        own_cost = cost / max(unit._concurrency, self._running)
        if not (unit.costly or unit.bulk):
            # One slow unit proves little, so it counts for no more than a few cheap ones.
            typical = account.typical_costs.get(unit.kind, 0)
            sample = min(own_cost, 4 * unit.cheap_seconds)
            account.typical_costs[unit.kind] = typical + (sample - typical) / 5
        if self.is_contended(unit):
            charge = max(cost if unit._runs_as_costly else own_cost, unit.overhead) / SHARE
            limit = _MAX_DEBT_SECONDS if unit._runs_as_costly else 2 * _BURST_SECONDS
            due = min(max(account.paid_at, unit._started) + charge, now + limit)
            account.paid_at = max(account.paid_at, due)
        if unit._runs_as_costly:
            account.served_at = now
        self._any_work.note(unit.client)
        account.running.remove(unit)
        self._running -= 1
        self._costly_running -= unit.costly or unit.bulk
        self._deactivate_if_idle(unit.client, account)
        self._start_waiting()

    def is_contended(self, unit: Unit) -> bool:
        """Whether cheap searches are arriving that this unit could delay.

        Work known to be costly also yields to its own client, who may be a whole institute.
        """
        return self._cheap_searches.recently(None if unit.costly or unit.bulk else unit.client)

    def read_delay(self, client: str, size: int) -> float:
        """How long to pause after reading part of a body, which also takes the loop's time."""
        if not self._cheap_searches.recently():
            return 0
        now = time.monotonic()
        read_at = max(self._read_at.get(client) or now, now) + size / _SHARED_BYTES_PER_SECOND
        self._read_at.put(client, read_at)
        return max(read_at - now - _BURST_SECONDS / 5, 0)

    def _may_start(self, account: _Account, unit: Unit) -> bool:
        is_alone = len(self._active) == 1 and not self._any_work.recently(unit.client)
        is_contended = self.is_contended(unit)
        is_in_debt = is_contended and account.paid_at > time.monotonic() + _BURST_SECONDS
        costly = sum(each._runs_as_costly for each in account.running)
        if not account.is_costly(unit):
            cheap = len(account.running) - costly
            if is_in_debt:
                # One search after another is never held up; a queue of them is.
                return not (cheap or account.waiting)
            return cheap < (_CHEAP_UNITS_ALONE if is_alone else _CHEAP_UNITS_SHARED)
        if is_in_debt or ((unit.costly or unit.bulk) and self._costly_running >= _COSTLY_SLOTS):
            return False
        return costly < (_BULK_UNITS_ALONE if is_alone and not (is_contended or unit.costly) else 1)

    def _begin(self, account: _Account, unit: Unit) -> None:
        account.running.append(unit)
        self._running += 1
        self._costly_running += unit.costly or unit.bulk
        unit._runs_as_costly, unit._started = account.is_costly(unit), time.monotonic()
        unit._concurrency = self._running

    def _start_waiting(self) -> None:
        queued = [account for account in self._active.values() if account.waiting]
        for account in sorted(queued, key=lambda each: each.served_at):
            refused: set[tuple[bool, bool]] = set()
            # Whoever waits at a screen comes before the same client's batches.
            for unit, turn in sorted(account.waiting, key=lambda each: each[0].bulk):
                if (sort := (account.is_costly(unit), unit.costly)) in refused:
                    continue
                if self._may_start(account, unit):
                    account.waiting.remove((unit, turn))
                    self._begin(account, unit)
                    turn.set_result(None)
                else:
                    refused.add(sort)
        if any(account.waiting for account in queued):
            self._poll_soon()

    def _poll_soon(self) -> None:
        """Look at the waiting units again shortly.

        No event tells when a client's debt is paid, or when the others have fallen silent.
        """

        def poll() -> None:
            self._timer = None
            self._start_waiting()

        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_POLL_SECONDS, poll)

    def _deactivate_if_idle(self, client: str, account: _Account) -> None:
        if not (account.running or account.waiting):
            self._accounts.put(client, self._active.pop(client))
