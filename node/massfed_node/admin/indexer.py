"""Keeping the search index in step with the pages' changes, without making a page wait long."""

import asyncio
import logging
from pathlib import Path

from massfed.errors import MassfedError
from massfed_node.snapshot.folder import update_snapshot

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 1.5
"""Enough for a lab's own store. A large one is indexed while its owner goes on working."""


class Indexer:
    """One build at a time. Changes that come during a build share the next."""

    def __init__(self, store_path: Path) -> None:
        self.failure: str | None = None
        self._store_path = store_path
        self._is_stale = False
        self._task: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def start(self) -> None:
        self._is_stale = True
        if not self.is_busy:
            self._task = asyncio.create_task(self._build())

    async def wait(self, seconds: float | None = PATIENCE_SECONDS) -> None:
        if self._task:
            await asyncio.wait([self._task], timeout=seconds)

    async def _build(self) -> None:
        while self._is_stale:
            self._is_stale = False
            try:
                await asyncio.to_thread(update_snapshot, self._store_path)
                self.failure = None
            except MassfedError as error:
                self.failure = str(error)
                log.error("%s", error)
