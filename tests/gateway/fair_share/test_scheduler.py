"""The scheduler's rules, on a clock that the test moves."""

import asyncio
import random
from types import SimpleNamespace

import pytest

from massfed.errors import BusyError
from massfed_gateway.fair_share import scheduler as module
from massfed_gateway.fair_share.scheduler import SHARE, Scheduler, Unit


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(module, "_POLL_SECONDS", 0)
    return clock


@pytest.fixture
def scheduler(clock):
    return Scheduler()


async def settle():
    for _ in range(6):
        await asyncio.sleep(0)


async def ask(scheduler, client, count=1, **kind):
    """Units that have asked for their turn, each with the task that waits for it."""
    units = [Unit(client, "search", is_search=True, **kind) for _ in range(count)]
    asked = [(unit, asyncio.create_task(scheduler.start(unit))) for unit in units]
    await settle()
    return asked


def started(asked):
    return [unit for unit, task in asked if task.done()]


async def cheap_search(scheduler, client):
    [unit] = started(await ask(scheduler, client))
    scheduler.finish(unit)


async def test_costly_units_of_one_client_run_one_at_a_time_and_hold_nobody_up(scheduler):
    hog = await ask(scheduler, "hog", 12, costly=True)
    assert len(started(hog)) == 1
    assert started(await ask(scheduler, "other", costly=True))
    assert started(await ask(scheduler, "other")) and started(await ask(scheduler, "hog"))


async def test_a_batch_runs_three_calls_only_while_it_is_alone(scheduler):
    batch = await ask(scheduler, "batch", 6, bulk=True)
    assert len(started(batch)) == 3
    await cheap_search(scheduler, "other")
    for unit in started(batch):
        scheduler.finish(unit)
    await settle()
    assert len(started(batch)) == 4


@pytest.mark.parametrize(("visited", "share"), [(True, SHARE), (False, 1)])
async def test_costly_work_fills_only_its_share_while_others_search(
    scheduler, clock, visited, share
):
    hog, ticks, busy = await ask(scheduler, "hog", 100, costly=True), 400, 0
    done = []
    for _ in range(ticks):
        if visited:
            await cheap_search(scheduler, "other")
        clock.now += 0.1
        for unit in set(started(hog)) - set(done):
            busy += 1
            if clock.now - unit._started > 0.49:
                scheduler.finish(unit)
                done.append(unit)
        await settle()
    assert busy / ticks == pytest.approx(share, abs=0.03)


async def test_a_kind_of_unit_that_keeps_being_slow_becomes_costly_and_recovers(scheduler, clock):
    async def side_by_side(seconds):
        asked = await ask(scheduler, "hog", 8)
        at_once, clock.now = len(started(asked)), clock.now + seconds
        while asked:
            unit, task = asked.pop(0)
            await task
            scheduler.finish(unit)
        return at_once

    assert await side_by_side(0.05) == 8
    for _ in range(3):
        [unit] = started(await ask(scheduler, "hog"))
        clock.now += 1
        scheduler.finish(unit)
    assert await side_by_side(0) == 3
    assert await side_by_side(0) == 8


async def test_after_its_wait_a_costly_unit_is_refused_and_a_cheap_one_starts(scheduler):
    await ask(scheduler, "hog", costly=True)
    with pytest.raises(BusyError, match="your other requests"):
        await scheduler.start(Unit("hog", "search", costly=True, max_wait=0.01))
    assert len(started(await ask(scheduler, "hog", 33))) == 32
    await scheduler.start(Unit("hog", "search", max_wait=0.01))


async def test_a_full_queue_refuses_only_the_client_that_fills_it(clock):
    scheduler = Scheduler(max_waiting=2)

    def search(client):
        return scheduler.running(Unit(client, "search", is_search=True))

    async with search("hog"), search("hog"), search("other"):
        with pytest.raises(BusyError):
            await search("hog").__aenter__()


@pytest.mark.parametrize("seed", range(5))
async def test_whatever_is_cancelled_or_refused_nothing_stays_counted(seed):
    scheduler, rng = Scheduler(max_waiting=30), random.Random(seed)

    async def work(unit):
        async with scheduler.running(unit):
            await asyncio.sleep(rng.choice([0, 0.001]))

    tasks = []
    for _ in range(200):
        unit = Unit(rng.choice("abc"), "search", rng.random() < 0.3, rng.random() < 0.2, True)
        unit.max_wait = rng.choice([None, 0, 0.002])
        tasks.append(asyncio.create_task(work(unit)))
        await asyncio.sleep(0)
        rng.choice(tasks[-20:] * 3 + tasks[:1] * 200).cancel()
    ends = await asyncio.wait_for(asyncio.gather(*tasks, return_exceptions=True), 60)
    assert {type(end) for end in ends} == {type(None), BusyError, asyncio.CancelledError}
    assert not (scheduler._active or scheduler._searches)
    assert scheduler._running == scheduler._costly_running == 0
