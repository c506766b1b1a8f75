"""Worker threads behind bounded queues, so that kernels never run on the event loop."""

import asyncio
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any

from grpc import StatusCode

from massfed_node.dispatch import dispatch
from massfed_node.handlers.call import Call
from massfed_protos.node import DESCRIBE
from massfed_protos.rpc import Rpc, RpcFailure

MAX_WAITING = 256
MAX_WAITING_BULK = 32
BUSY = "busy: the node's queue is full"

_Outcome = bytes | RpcFailure


class _WorkerPool:
    """Threads that take jobs from one queue.

    Plain threads, since an executor's two chained futures cost about as much as a search.
    """

    def __init__(self, name: str, threads: int, capacity: int) -> None:
        self.free_slots = capacity
        self.waiting: SimpleQueue[tuple[Callable[[], bytes], asyncio.Future[_Outcome]] | None]
        self.waiting = SimpleQueue()
        self._threads = [
            threading.Thread(target=self._work, name=name, daemon=True) for _ in range(threads)
        ]
        for thread in self._threads:
            thread.start()

    def _work(self) -> None:
        while job := self.waiting.get():
            _run_job(*job)
            # An idle thread must not keep its last call's snapshot mapped.
            del job

    def close(self) -> None:
        for _ in self._threads:
            self.waiting.put(None)
        for thread in self._threads:
            thread.join()


def _run_job(work: Callable[[], bytes], future: asyncio.Future[_Outcome]) -> None:
    """Run a job in this thread, and pass its reply or failure to the event loop."""
    outcome: _Outcome
    try:
        outcome = work()
    except RpcFailure as failure:
        outcome = RpcFailure(failure.code, failure.details)
    with suppress(RuntimeError):  # The loop has closed, so nobody waits.
        future.get_loop().call_soon_threadsafe(_resolve, future, outcome)


def _resolve(future: asyncio.Future[_Outcome], outcome: _Outcome) -> None:
    if not future.done():
        future.set_result(outcome)


class WorkerPools:
    """A node's three pools of threads: for interactive calls, batches and health probes.

    Batches and probes have threads of their own, so neither waits behind the rest.
    """

    def __init__(self, max_waiting: int = MAX_WAITING) -> None:
        cores = os.cpu_count() or 2
        self._interactive = _WorkerPool("search", min(max(cores, 8), 16), max_waiting)
        self._bulk = _WorkerPool("batch", max(cores // 2, 1), min(max_waiting, MAX_WAITING_BULK))
        self._probes = _WorkerPool("probe", 1, MAX_WAITING)

    async def run(self, rpc: Rpc[Any, Any], call: Call, payload: bytes, bulk: bool) -> bytes:
        """Answer a request in the pool for its kind. If cancelled, tell the handler to stop.

        Raises RpcFailure, with RESOURCE_EXHAUSTED if the queue is full.
        """
        pool = self._probes if rpc is DESCRIBE else self._bulk if bulk else self._interactive
        if pool.free_slots <= 0:
            raise RpcFailure(StatusCode.RESOURCE_EXHAUSTED, BUSY)
        pool.free_slots -= 1
        future: asyncio.Future[_Outcome] = asyncio.get_running_loop().create_future()
        # The context carries the request's id into what the handler logs.
        pool.waiting.put((partial(copy_context().run, dispatch, rpc, call, payload), future))
        try:
            outcome = await future
        finally:
            call.stop[0] = 1
            pool.free_slots += 1
        if isinstance(outcome, RpcFailure):
            raise RpcFailure(outcome.code, outcome.details)
        return outcome

    def close(self) -> None:
        for pool in (self._interactive, self._bulk, self._probes):
            pool.close()
