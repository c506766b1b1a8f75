"""Two phases: faults among single nodes and their upstream, and losses among mirrored ones."""

import math
import random
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

from benchmarks.chaos.cluster import Node, Server, run_command
from benchmarks.chaos.searching import Outcomes, searching
from benchmarks.chaos.world import IMPORTS_PER_LIBRARY, World

_WARM_UP_ANSWERS = 300
_ANSWERS_PER_LOSS = 30
_MEGABYTES_OF_GROWTH = 25
_FILES_OF_GROWTH = 8


@dataclass(frozen=True)
class Plan:
    """The size of a fault run, and its limits on time."""

    nodes: int
    answers: int
    deadline: float
    mirrored_deadline: float
    """Long enough for gRPC to give a frozen replica up and ask another."""
    mishap_nodes: int
    mishap_answers: int
    relayed_nodes: int
    lateness: float
    return_seconds: float


class Check(NamedTuple):
    """One line of the report."""

    what: str
    found: str
    passed: bool = True


class Upstream(NamedTuple):
    """A second gateway, and the nodes that are reached only through it."""

    gateway: Server
    nodes: list[Node]


def faults(
    plan: Plan, world: World, front: Server, nodes: list[Node], upstream: Upstream | None = None
) -> Iterator[Check]:
    """The first node is never harmed, so that its memory can be followed."""
    events: Counter[str] = Counter()
    returns: list[float] = []
    watched = {"gateway": front, "node": nodes[0]}

    def outage(server: Server, lost: list[Node], freeze: bool, rng: random.Random) -> None:
        with ExitStack() as stack:
            for node in lost:
                stack.enter_context(node.harmed)
            _outage(server, lost, freeze, plan.deadline * rng.uniform(2.2, 4))
            returns.append(outcomes.wait_for_return(*(node.history.name for node in lost)))

    def disturb(kind: str, victims: list[Node]) -> None:
        rng = random.Random(kind)
        for victim in cycle(victims):
            if kind == "upstream outages":
                outage(*upstream, events[kind] % 2 == 1, rng)
                events[kind] += 1
            elif kind != "imports":
                outage(victim, [victim], kind == "freezes", rng)
                events[kind] += 1
            elif len(victim.history.origin.now) <= IMPORTS_PER_LIBRARY:
                _import(victim)
                events[kind] += 1
            # Each victim suffers once at least, as they differ in how they are reached.
            has_done_all = kind == "imports" or not upstream or events[kind] >= len(victims)
            if outcomes.done.wait(rng.uniform(1, 5)) or (
                has_done_all and len(outcomes.seconds) >= plan.answers
            ):
                return

    with ThreadPoolExecutor() as pool, searching(front.address, world) as outcomes:
        outcomes.wait_for(_WARM_UP_ANSWERS)
        before = {name: server.usage() for name, server in watched.items()}
        # Every other import goes to the watched node, and the rest also to dead or frozen ones.
        importers = [each for node in nodes[1:] for each in (nodes[0], node)]
        victims = {"kills": nodes[1::2], "freezes": nodes[2::2], "imports": importers}
        if upstream:
            victims["upstream outages"] = upstream.nodes
        for each in [pool.submit(disturb, *pair) for pair in victims.items()]:
            each.result()
        after = {name: server.usage() for name, server in watched.items()}

    yield Check("Faults", ", ".join(f"{count} {kind}" for kind, count in sorted(events.items())))
    yield from answer_checks(outcomes, plan.answers, plan.deadline, plan.lateness)
    yield Check("Incomplete answers", f"{outcomes.incomplete:,}", outcomes.incomplete > 0)
    yield Check(
        "Node statuses", ", ".join(f"{n:,} {s}" for s, n in outcomes.statuses.most_common())
    )
    found = f"{max(returns):.2f} s (limit {plan.return_seconds:g} s)"
    yield Check("Slowest return of a node", found, max(returns) <= plan.return_seconds)
    for name in watched:
        (memory, files), (memory_after, files_after) = before[name], after[name]
        found = f"{memory:.0f} to {memory_after:.0f} MB, {files} to {files_after} open files"
        flat = memory_after - memory < _MEGABYTES_OF_GROWTH
        yield Check(f"Use by the {name}", found, flat and files_after - files < _FILES_OF_GROWTH)


def losses(plan: Plan, world: World, front: Server, originals: list[Node]) -> Iterator[Check]:
    """Each library loses its first node in turn: the last one frozen, the others killed."""
    with searching(front.address, world) as outcomes:
        for number, node in enumerate(originals, 1):
            outcomes.wait_for(len(outcomes.seconds) + _ANSWERS_PER_LOSS)
            node.knock_out(freeze=number == len(originals))
        outcomes.wait_for(len(outcomes.seconds) + _ANSWERS_PER_LOSS)
    yield Check("Faults", f"{len(originals) - 1} kills, 1 freeze")
    yield from answer_checks(
        outcomes, len(originals) * _ANSWERS_PER_LOSS, plan.mirrored_deadline, plan.lateness
    )
    yield Check("Incomplete answers", f"{outcomes.incomplete:,}", outcomes.incomplete == 0)


def answer_checks(
    outcomes: Outcomes, wanted: int, deadline: float, lateness: float
) -> Iterator[Check]:
    seconds = outcomes.seconds or [math.inf]
    found = f"{len(outcomes.seconds):,}, median {statistics.median(seconds) * 1000:.1f} ms"
    yield Check("Answers", found, len(outcomes.seconds) >= wanted)
    yield Check("Wrong or missing answers", str(dict(outcomes.faults) or 0), not outcomes.faults)
    found = f"{max(seconds):.3f} s (deadline {deadline:g} s, limit {deadline + lateness:g} s)"
    yield Check("Slowest answer", found, max(seconds) <= deadline + lateness)


def _outage(server: Server, lost: list[Node], freeze: bool, seconds: float) -> None:
    server.knock_out(freeze)
    outage = [time.monotonic(), math.inf]
    for node in lost:
        node.history.outages.append(outage)
    time.sleep(seconds)
    outage[1] = time.monotonic()
    server.bring_back()


def _import(node: Node) -> None:
    history = node.history
    file = node.store.with_suffix(".txt")
    file.write_text("".join(history.editions[edition := len(history.origin.now)]), "utf-8")
    history.origin.begin(history.origin.now | {edition})
    run_command("node", "import", node.store, file)
    history.origin.end()
