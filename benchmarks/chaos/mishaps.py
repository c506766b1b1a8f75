"""The third phase: an operator's ordinary mishaps, among origins that each have a mirror.

`complete` is judged against what each origin's store holds in public at the time.
"""

import math
import random
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle

from benchmarks.chaos.cluster import Node, Server, run_command
from benchmarks.chaos.phases import Check, Plan, answer_checks
from benchmarks.chaos.searching import Outcomes, searching
from benchmarks.chaos.world import Editions, Timeline, World, fill
from massfed.records.reader import parse_record
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store import editing
from massfed_node.store.store import Store
from tests.support.commands import MASSFED

_ANSWERS_PER_STEP = 20
_NOTICE_SECONDS = 1.5
"""A gateway learns of a change at its next call, or within a second at its next probe."""


class Lab:
    """An origin and its mirror. Each mishap leaves both up, and the library public."""

    def __init__(self, origin: Node, mirror: Node, outcomes: Outcomes) -> None:
        self._origin, self._mirror, self._outcomes = origin, mirror, outcomes
        self._history = origin.history
        self._rng = random.Random(self._history.name)
        self.lost: list[str] = []

    def lagging_mirror(self) -> None:
        self._change_records()
        with self._origin_down():
            self._let_searches_run()

    def current_mirror(self) -> None:
        self._run_mirror()
        with self._origin_down():
            self._let_searches_run()

    def swapped_store(self) -> None:
        self._change_records()
        with self._origin_down():
            self._origin.restart_on(fill(self._origin.store.with_suffix(".empty.db"), []))
            self._let_searches_run()

    def stripped_mirror(self) -> None:
        with self._changing(self._history.mirror, frozenset()), Store(self._mirror.store) as store:
            editing.remove_library(store, self._history.name)
        with self._origin_down():
            self._let_searches_run()
        self._run_mirror()

    def private_library(self) -> None:
        """At first only the origin hides it, then the mirror too."""
        public = self._history.origin.now
        with self._excused():
            self._set_private(True, frozenset())
            with self._origin_down():
                self._let_searches_run()
            self._run_mirror()
            self._let_searches_run()
            self._set_private(False, public)
        self._run_mirror()

    def killed_import(self) -> None:
        timeline, store = self._history.origin, self._origin.store
        edition = self._rng.randrange(1, len(self._history.editions))
        if edition in timeline.now:
            self._change_records(edition)
        before, file = timeline.now, store.with_suffix(".txt")
        file.write_text("".join(self._history.editions[edition]), "utf-8")
        with self._excused():
            timeline.begin(before | {edition})
            command = [*MASSFED, "node", "import", store, file]
            with subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            ) as run:
                # Its first line of progress comes amid the transaction.
                run.stderr.readline()
                time.sleep(self._rng.uniform(0, 0.25) ** 2)
                run.kill()
            with Store(store) as opened:
                found = {accession for accession, _ in opened.manifest(self._history.name)}
            if found not in (self._accessions(before), self._accessions(timeline.now)):
                self.lost.append(self._history.name)
            timeline.end(before if found == self._accessions(before) else None)
            self._let_searches_run()
            update_snapshot(store)

    def _accessions(self, editions: Editions) -> set[str]:
        texts = (text for each in editions for text in self._history.editions[each])
        return {parse_record(text).accession for text in texts}

    def _change_records(self, edition: int | None = None) -> None:
        """Remove an edition at the origin, or else import it."""
        timeline, store = self._history.origin, self._origin.store
        edition = edition or self._rng.randrange(1, len(self._history.editions))
        is_held = edition in timeline.now
        with self._excused(), self._changing(timeline, timeline.now ^ {edition}):
            if is_held:
                with Store(store) as opened:
                    editing.remove_records(opened, self._accessions(frozenset([edition])))
            fill(store, [] if is_held else self._history.editions[edition])
        self._let_searches_run()

    def _set_private(self, private: bool, shown: Editions) -> None:
        with self._changing(self._history.origin, shown), Store(self._origin.store) as store:
            editing.set_private(store, self._history.name, private)
        self._let_searches_run()

    def _run_mirror(self) -> None:
        with self._changing(self._history.mirror, self._history.origin.now):
            run_command("node", "mirror", self._mirror.store, self._origin.address)

    @contextmanager
    def _origin_down(self) -> Iterator[None]:
        with self._excused():
            self._origin.kill()
            yield
            self._origin.restart_on(self._origin.store)

    @contextmanager
    def _changing(self, timeline: Timeline, editions: Editions) -> Iterator[None]:
        timeline.begin(editions)
        yield
        timeline.end()

    @contextmanager
    def _excused(self) -> Iterator[None]:
        """The library may be answered in part, until the gateway has seen the block's end."""
        self._history.mishaps.append(span := [time.monotonic(), math.inf])
        yield
        time.sleep(_NOTICE_SECONDS)
        span[1] = time.monotonic()

    def _let_searches_run(self) -> None:
        self._outcomes.wait_for(len(self._outcomes.seconds) + _ANSWERS_PER_STEP)


MISHAPS = (
    Lab.lagging_mirror,
    Lab.swapped_store,
    Lab.killed_import,
    Lab.private_library,
    Lab.stripped_mirror,
    Lab.current_mirror,
)


def mishaps(
    plan: Plan, world: World, front: Server, origins: list[Node], mirrors: list[Node]
) -> Iterator[Check]:
    """Every lab meets the mishaps in turn, until each has happened and enough is answered."""
    events: Counter[str] = Counter()

    def suffer(lab: Lab, first: int) -> None:
        for mishap in cycle(MISHAPS[first:] + MISHAPS[:first]):
            mishap(lab)
            events[mishap.__name__.replace("_", " ")] += 1
            is_enough = len(outcomes.seconds) >= plan.mishap_answers and len(events) == len(MISHAPS)
            if is_enough or outcomes.done.wait(0.5):
                return

    for history in world.libraries.values():
        history.mirror, history.mishaps = Timeline(history.origin.now), []
    with ThreadPoolExecutor() as pool, searching(front.address, world) as outcomes:
        labs = [Lab(*pair, outcomes) for pair in zip(origins, mirrors, strict=True)]
        firsts = (n * len(MISHAPS) // len(labs) for n in range(len(labs)))
        for each in [pool.submit(suffer, *pair) for pair in zip(labs, firsts, strict=True)]:
            each.result()

    yield Check("Mishaps", ", ".join(f"{count}× {kind}" for kind, count in sorted(events.items())))
    yield from answer_checks(outcomes, plan.mishap_answers, plan.mirrored_deadline, plan.lateness)
    yield Check("Incomplete answers", f"{outcomes.incomplete:,}", outcomes.incomplete > 0)
    lost = sum(len(lab.lost) for lab in labs)
    yield Check("Imports left in part", str(lost), not lost)
