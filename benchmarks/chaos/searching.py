"""Clients that search without pause, and what came of it."""

import http.client
import json
import random
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from benchmarks.chaos.world import World

_CLIENTS = 3
_MAX_WAIT_SECONDS = 60


@dataclass
class Outcomes:
    """What the searching clients have seen so far."""

    seconds: list[float] = field(default_factory=list)
    incomplete: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    statuses: Counter[str] = field(default_factory=Counter)
    last_ok: dict[str, float] = field(default_factory=dict)
    """When each node's latest `ok` was asked for."""
    done: threading.Event = field(default_factory=threading.Event)
    """Set at the end of the phase, or once a client gets no answer."""
    lock: threading.Lock = field(default_factory=threading.Lock)

    def wait_for(self, answers: int) -> None:
        while len(self.seconds) < answers and not self.done.is_set():
            time.sleep(0.02)

    def wait_for_return(self, *nodes: str) -> float:
        """The seconds until searches have reached all these nodes again."""
        start = time.monotonic()
        while min(self.last_ok.get(n, 0) for n in nodes) < start and not self.done.wait(0.02):
            if time.monotonic() - start > _MAX_WAIT_SECONDS:
                break
        return time.monotonic() - start


@contextmanager
def searching(url: str, world: World) -> Iterator[Outcomes]:
    outcomes = Outcomes()

    def client(seed: int) -> None:
        rng = random.Random(seed)
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=_MAX_WAIT_SECONDS)
        with closing(connection):
            while not outcomes.done.is_set():
                try:
                    _search(connection, world, rng.randrange(len(world.queries)), outcomes)
                except Exception as error:
                    outcomes.faults[f"no answer: {error!r}"] += 1
                    outcomes.done.set()

    clients = [threading.Thread(target=client, args=[seed]) for seed in range(_CLIENTS)]
    for each in clients:
        each.start()
    try:
        yield outcomes
    finally:
        outcomes.done.set()
        for each in clients:
            each.join()


def _search(
    connection: http.client.HTTPConnection, world: World, query: int, outcomes: Outcomes
) -> None:
    asked = time.monotonic()
    connection.request("POST", "/api/v1/search/spectrum", json.dumps(world.queries[query]))
    response = connection.getresponse()
    body = response.read()
    answered, answer = time.monotonic(), json.loads(body)
    if response.status != 200:
        raise RuntimeError(answer["detail"])
    for node in answer["nodes"]:
        node["name"] = node["name"].removeprefix("upstream/")
    fault = world.fault_in(query, answer, asked, answered)
    with outcomes.lock:
        outcomes.seconds.append(answered - asked)
        outcomes.incomplete += not answer["complete"]
        outcomes.statuses.update(node["status"] for node in answer["nodes"])
        outcomes.last_ok |= {
            node["name"]: asked for node in answer["nodes"] if node["status"] == "ok"
        }
        if fault:
            outcomes.faults[fault] += 1
