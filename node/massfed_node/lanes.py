"""Worker threads behind bounded queues, so that kernels never run on the event loop."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

from grpc import StatusCode

from massfed_node.dispatch import dispatch
from massfed_node.handlers.call import Call
from massfed_protos.node import DESCRIBE
from massfed_protos.rpc import Rpc, RpcFailure

MAX_WAITING = 256
MAX_WAITING_BULK = 32


class _Lane:
    def __init__(self, name: str, threads: int, capacity: int) -> None:
        self.pool = ThreadPoolExecutor(threads, name)
        self.room = capacity


class Lanes:
    """Batches and health probes have threads of their own, so neither waits behind the rest."""

    def __init__(self, max_waiting: int = MAX_WAITING) -> None:
        cores = os.cpu_count() or 2
        self._interactive = _Lane("search", min(max(cores, 4), 16), max_waiting)
        self._bulk = _Lane("batch", max(cores // 2, 1), min(max_waiting, MAX_WAITING_BULK))
        self._probes = _Lane("probe", 1, MAX_WAITING)

    async def run(self, rpc: Rpc[Any, Any], call: Call, payload: bytes, bulk: bool) -> bytes:
        """Raises RpcFailure, with RESOURCE_EXHAUSTED if the queue is full."""
        lane = self._probes if rpc is DESCRIBE else self._bulk if bulk else self._interactive
        if lane.room <= 0:
            raise RpcFailure(StatusCode.RESOURCE_EXHAUSTED, "busy: the node's queue is full")
        lane.room -= 1
        try:
            loop = asyncio.get_running_loop()
            # The copy carries the request's id into what the handler logs.
            in_context = copy_context().run
            return await loop.run_in_executor(lane.pool, in_context, dispatch, rpc, call, payload)
        finally:
            call.stop[0] = 1
            lane.room += 1

    def close(self) -> None:
        for lane in (self._interactive, self._bulk, self._probes):
            lane.pool.shutdown(cancel_futures=True)
