"""Keeping the search index in step with the pages' changes, without making a page wait long."""

import asyncio
import logging
from pathlib import Path

from massfed.errors import MassfedError
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.snapshot.index_worker import IndexRequest, start_index_worker

log = logging.getLogger(__name__)

MAX_WAIT_SECONDS = 1.5
"""How long a page waits for the index. A large store is indexed while its owner works on."""
LARGE_STORE_BYTES = 32 * 2**20
"""The store size from which a process builds the index, as a thread would slow pages for long."""


class Indexer:
    """Rebuilds a store's search index in the background.

    One build at a time. Changes that come during a build share the next.
    """

    def __init__(self, store_path: Path) -> None:
        self.failure: str | None = None
        self._store_path = store_path
        self._is_stale = False
        self._task: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def start(self) -> None:
        """Ask for a build, which follows the present one if there is one."""
        self._is_stale = True
        if not self.is_busy:
            self._task = asyncio.create_task(self._keep_building())

    async def wait(self) -> None:
        """Wait for the build, but no longer than `MAX_WAIT_SECONDS`."""
        if self._task:
            await asyncio.wait([self._task], timeout=MAX_WAIT_SECONDS)

    async def close(self) -> None:
        """Wait briefly, then give the build up. Whatever opens the store next builds the index."""
        await self.wait()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _keep_building(self) -> None:
        while self._is_stale:
            self._is_stale = False
            try:
                if self._store_path.stat().st_size < LARGE_STORE_BYTES:
                    await asyncio.to_thread(update_snapshot, self._store_path)
                else:
                    await self._build_in_process()
                self.failure = None
            except (MassfedError, OSError) as error:
                self.failure = str(error)
                log.error("%s", error)

    async def _build_in_process(self) -> None:
        worker = start_index_worker()
        try:
            worker.send(IndexRequest(self._store_path))
            await asyncio.to_thread(worker.receive)
        finally:
            worker.kill()
