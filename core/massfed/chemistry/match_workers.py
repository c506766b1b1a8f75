"""Substructure matching in processes that can be killed.

RDKit lets other threads run while it matches, but nothing can interrupt it, and a short SMARTS
can keep it busy for years with one molecule.
"""

import atexit
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from massfed.chemistry.substructure_query import PiElectrons, SubstructureQuery
from massfed.errors import BusyError, InputError, MassfedError
from massfed.system.worker_process import WorkerProcess

MAX_WORKERS = 4
DRAWING_SECONDS = 10.0
HIGHLIGHT_SECONDS = 3.0

_POLL_SECONDS = 0.02
_STUCK_SECONDS = 1.5

CheckTime = Callable[[], None]
"""A callback that raises once the caller no longer wants the result."""


class _Worker(WorkerProcess):
    """One matching process, with the time at which its current request began."""

    def __init__(self) -> None:
        super().__init__("massfed.chemistry.match_worker", "matches substructures")
        self.has_answered = False
        self.asked_at = 0.0

    @property
    def stuck(self) -> bool:
        """Whether its request is overdue. A first request, which includes start-up, never is."""
        return self.has_answered and time.monotonic() - self.asked_at > _STUCK_SECONDS


class _Pool:
    """A pool of up to `MAX_WORKERS` matching processes, started when first needed and reused."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._idle: list[_Worker] = []
        self._working: set[_Worker] = set()

    def run(self, check_time: CheckTime, job: str, *arguments: Any) -> Any:
        """Run one of `match_worker`'s jobs in a free worker, and return its result."""
        with self._worker(check_time) as worker:
            reply = worker.ask((job, arguments), check_time)
            worker.has_answered = True
            return reply

    @contextmanager
    def _worker(self, check_time: CheckTime) -> Iterator[_Worker]:
        """Borrow a worker, waiting for one if need be. It is killed if the block raises.

        Raises BusyError if every worker is stuck.
        """
        check_time()
        with self._changed:
            while len(self._working) >= MAX_WORKERS:
                # Waiting behind endless matches would hold threads that other searches need.
                if all(each.stuck for each in self._working):
                    raise BusyError("busy with slow substructure searches")
                self._changed.wait(_POLL_SECONDS)
                check_time()
            while self._idle and not self._idle[-1].is_alive:
                self._idle.pop().kill()
            worker = self._idle.pop() if self._idle else _Worker()
            worker.asked_at = time.monotonic()
            self._working.add(worker)
        try:
            yield worker
        except InputError:
            raise
        except BaseException:
            worker.kill()
            raise
        finally:
            with self._changed:
                self._working.remove(worker)
                if worker.is_alive:
                    self._idle.append(worker)
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            while self._idle:
                self._idle.pop().kill()


_POOL = _Pool()
atexit.register(_POOL.close)


def query_fingerprint(query: SubstructureQuery, check_time: CheckTime) -> bytes:
    """A query's screening fingerprint: the bits that every matching structure has."""
    return bytes(_POOL.run(check_time, "fingerprint", query))


def match_molecules(
    query: SubstructureQuery, molecules: list[bytes], check_time: CheckTime
) -> list[bool]:
    """Whether each molecule, in RDKit's binary form, contains the query."""
    return list(_POOL.run(check_time, "matches", query, molecules))


def matched_atoms(
    substructure: str,
    pi_electrons: PiElectrons | None,
    smiles: Sequence[str | None],
    seconds: float = HIGHLIGHT_SECONDS,
) -> list[tuple[int, ...]]:
    """For each SMILES, the atoms of one match, numbered as `draw_svg` does. Blocks its thread.

    Raises InputError for a bad query. Past `seconds`, or if all workers are stuck, every result is
    empty.
    """
    from massfed.chemistry.substructure import read_substructure

    read_substructure(substructure, pi_electrons)
    check_time = _time_limit(seconds)
    query = SubstructureQuery(substructure, pi_electrons)
    try:
        return list(_POOL.run(check_time, "atoms", query, [each or "" for each in smiles]))
    except MassfedError:
        return [() for _ in smiles]


def draw_in_worker(
    text: str, atoms: tuple[int, ...], size: tuple[int, int], is_query: bool = False
) -> str:
    """As `draw_svg`, without holding this process's GIL. Raises InputError or BusyError."""
    return str(_POOL.run(_time_limit(DRAWING_SECONDS), "drawing", text, is_query, atoms, size))


def _time_limit(seconds: float) -> CheckTime:
    deadline = time.monotonic() + seconds

    def check_time() -> None:
        if time.monotonic() > deadline:
            raise BusyError("out of time")

    return check_time
