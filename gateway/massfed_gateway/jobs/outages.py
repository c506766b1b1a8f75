"""Deciding whether a job takes an answer that lacks nodes, waits for them, or fails."""

import time
from collections.abc import Sequence

from massfed.api.jobs import Job
from massfed.api.nodes import NodeStatus
from massfed.errors import MassfedError
from massfed.text import shorten
from massfed_gateway.federation.faults import BUSY
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.shortfall import INDEX_IS_BEHIND

PATIENCE_SECONDS = 30.0
"""For some of the nodes to come back, and for a step that fails although its nodes are up."""
BUSY_PATIENCE_SECONDS = 600.0

_MIN_TRIES = 3


class Outages:
    """Tracks which nodes one job has lost, and for how long, to decide when to try again.

    A step is one call to all nodes, which is repeated until its answer is accepted.
    """

    def __init__(self, job: Job, federation: Federation) -> None:
        self._federation = federation
        settings = job.identify or job.search
        self._libraries = {n.casefold() for n in settings.filters.libraries} if settings else set()
        self._have_answered: set[str] = set()
        if job.searched:
            away = {n.name for n in job.missing_nodes if n.indexes[-1][1] == job.last_index}
            self._have_answered = {node.name for node in federation.nodes().nodes} - away
        self._missing_since: dict[str, float] = {}
        self._failed_tries, self._failed_seconds = 0, 0.0
        self._tried_at, self._were_up = time.monotonic(), self._federation.up()

    def begin_try(self, paused: float = 0.0) -> None:
        """Note how things stand before a try, which follows a pause of so many seconds."""
        self._tried_at, self._were_up = time.monotonic() - paused, self._federation.up()

    def judge(self, nodes: Sequence[NodeStatus]) -> str | None:
        """What to wait for before trying again, or None to take an answer with these statuses.

        Raises MassfedError where waiting will not help.
        """
        if not nodes:
            return "a node to be registered"
        missing = [node for node in nodes if node.missing]
        self._have_answered.update(node.name for node in nodes if node.answered)
        if missing and not any(map(self._has_searched, nodes)):
            self._give_up_if_futile(missing)
            # Nodes that went together get their time to come back together.
            self._missing_since = {n: t for n, t in self._missing_since.items() if _is_over(t)}
            return _describe(missing)
        awaited = [
            node
            for node in filter(self._is_worth_waiting_for, missing)
            if not _is_over(self._missing_since.setdefault(node.name, self._tried_at))
        ]
        if awaited:
            return _describe(awaited)
        for node in nodes:
            if not node.missing:
                self._missing_since.pop(node.name, None)
        self._failed_tries, self._failed_seconds = 0, 0.0
        self.begin_try()
        return None

    def judge_busy(self) -> str:
        """As `judge`, for a try that the nodes turned away as busy."""
        if self._count_failure(BUSY_PATIENCE_SECONDS):
            raise MassfedError(f"the nodes were busy for {BUSY_PATIENCE_SECONDS / 60:g} minutes")
        return "the nodes, which are busy"

    def _give_up_if_futile(self, missing: Sequence[NodeStatus]) -> None:
        """Raise MassfedError if a step that no node searched is not going to succeed."""
        transient = {node.name for node in missing if self._is_transient(node)}
        # A try that began while a node was down says nothing about the step.
        if transient <= self._were_up:
            exhausted = self._count_failure(PATIENCE_SECONDS if transient else 0.0)
            if exhausted and transient <= self._federation.up():
                raise MassfedError(f"no node could search the spectra: {_describe(missing)}")

    def _count_failure(self, patience: float) -> bool:
        """Count a failed try of this step, and say whether there have been enough."""
        self._failed_tries += 1
        self._failed_seconds += time.monotonic() - self._tried_at
        return self._failed_tries >= _MIN_TRIES and self._failed_seconds >= patience

    def _has_searched(self, node: NodeStatus) -> bool:
        """Whether a node searched anything. One that lacks all its libraries answers in vain."""
        if not node.lacking or node.outdated:
            return node.answered and node.status != "skipped"
        served = {
            library.name.casefold()
            for info in self._federation.nodes().nodes
            for library in info.libraries
            if info.name == node.name and library.records
        } - {name.casefold() for name in node.lacking}
        return bool(served & self._libraries if self._libraries else served)

    def _is_worth_waiting_for(self, node: NodeStatus) -> bool:
        is_gone = node.status == "unavailable" and node.reason != BUSY
        was_there = node.name in self._have_answered or (node.name in self._were_up and not is_gone)
        return was_there and self._is_transient(node)

    def _is_transient(self, node: NodeStatus) -> bool:
        """Whether what keeps a node from answering in full may end without anyone's help."""
        if node.status != "error":
            return "certificate" not in (node.reason or "")
        return node.answered and INDEX_IS_BEHIND in (node.reason or "")


def _is_over(missing_since: float) -> bool:
    return time.monotonic() - missing_since >= PATIENCE_SECONDS


def _describe(nodes: Sequence[NodeStatus]) -> str:
    return shorten(", ".join(f"node {n.name} ({n.reason or n.status})" for n in nodes), 2000)
