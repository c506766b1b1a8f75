"""What the pages share: the store, its indexer, and folders for uploads and downloads."""

import asyncio
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from massfed.cache import LruCache
from massfed.errors import MassfedError
from massfed_node.admin.indexer import Indexer
from massfed_node.admin.settings import AdminSettings
from massfed_node.store.read_only import can_write, make_private_folder
from massfed_node.store.store import Store

T = TypeVar("T")

_ABANDONED_SECONDS = 24 * 3600


class RecentItems(LruCache[str, T]):
    """The last few things that a page has left for a later one, each under a random key."""

    def add(self, item: T) -> str:
        self.put(key := secrets.token_hex(8), item)
        return key


class Workspace:
    """The pages' access to one store, with its indexer, notices and temporary folders."""

    def __init__(self, store_path: Path, settings: AdminSettings) -> None:
        self.store_path = store_path
        self.settings = settings
        self.indexer = Indexer(store_path)
        self.notices = RecentItems[str](100)
        # Beside the store, as the system's temporary folder is often small or in memory.
        self._scratch = store_path.with_name(f"{store_path.name}.transfers")
        if not can_write(file := store_path.resolve()):
            self._scratch = make_private_folder(file) / "transfers"
        self._folders: list[Path] = []
        for left in self._scratch.glob("massfed-*"):
            if left.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                shutil.rmtree(left, ignore_errors=True)

    async def read(self, work: Callable[[Store], T]) -> T:
        """Run `work` in one read transaction, off the event loop."""

        def run() -> T:
            with Store(self.store_path) as store, store.reading():
                return work(store)

        return await asyncio.to_thread(run)

    async def change(self, work: Callable[[Store], T]) -> T:
        """Change the store off the event loop, and have the index follow."""

        def run() -> T:
            with Store(self.store_path) as store:
                return work(store)

        result = await asyncio.to_thread(run)
        self.indexer.start()
        await self.indexer.wait()
        return result

    def new_folder(self) -> Path:
        """Make an empty folder that only this user can read. It lasts until `close` at most."""
        self._scratch.mkdir(exist_ok=True)
        self._folders.append(Path(tempfile.mkdtemp(prefix="massfed-", dir=self._scratch)))
        return self._folders[-1]

    async def close(self) -> None:
        await self.indexer.close()
        # The last connection to close folds the log into the store, and a killed builder did not.
        with suppress(MassfedError):
            Store(self.store_path).close()
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            self._scratch.rmdir()


WORKSPACE = web.AppKey("workspace", Workspace)
