"""Following a store: which snapshot, and which of its libraries, a request gets to see."""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from massfed.api.nodes import LibraryInfo
from massfed.errors import MassfedError
from massfed_node.record_index import kernels as record_kernels
from massfed_node.snapshot.folder import open_snapshot, update_snapshot
from massfed_node.snapshot.snapshot import Snapshot
from massfed_node.spectrum_index import index as spectrum_index
from massfed_node.store.store import Store, generation

log = logging.getLogger(__name__)

_RETRY_SECONDS = 10
_FILE_CHECK_SECONDS = 1.0


def warm_up() -> None:
    """Compile or load every kernel, so that no query waits for that."""
    spectrum_index.warm_up()
    record_kernels.warm_up()


class View(NamedTuple):
    """A snapshot as one caller may see it.

    `private` names the private libraries, and `hidden` those of them that this caller may not see.
    """

    snapshot: Snapshot
    private: frozenset[str]
    hidden: frozenset[str]

    @property
    def libraries(self) -> list[LibraryInfo]:
        return [
            replace(library, private=library.name in self.private)
            for library in self.snapshot.libraries
            if library.name not in self.hidden
        ]

    @property
    def generation(self) -> str:
        """A hash of the visible libraries' state, which tells nothing of the others."""
        return generation(self.libraries)


class Engine:
    """Opens a store ready to search, and picks up its changes. Safe to share among threads."""

    def __init__(self, store_path: Path) -> None:
        self.store_path = store_path
        self._snapshot = update_snapshot(store_path)
        self._inode = store_path.stat().st_ino
        self._next_file_check = 0.0
        self._store = Store(store_path)
        self._lock = threading.Lock()
        self._data_version: int | None = None
        self._wanted = self._snapshot.generation
        self._stated_private: frozenset[str] = frozenset()
        self._private = frozenset(each.name for each in self._snapshot.libraries if each.private)
        self._builder: threading.Thread | None = None
        self._next_build = 0.0
        warm_up()

    def close(self) -> None:
        with self._lock:
            self._store.close()

    def view(self, reader: bool) -> View:
        """The newest snapshot that is ready. A reader also sees the private libraries.

        Commands build the snapshot before they return, so the very next request sees their work.
        """
        with self._lock:
            if time.monotonic() >= self._next_file_check:
                self._reopen_if_replaced()
            if (data_version := self._store.data_version()) != self._data_version:
                libraries = self._store.libraries()
                self._stated_private = frozenset(each.name for each in libraries if each.private)
                self._wanted, self._data_version = generation(libraries), data_version
            if self._snapshot.generation != self._wanted:
                self._catch_up()
            # Hiding takes effect at once; revealing waits until the snapshot is current.
            if self._snapshot.generation == self._wanted:
                self._private = self._stated_private
            else:
                self._private |= self._stated_private
            return View(self._snapshot, self._private, frozenset() if reader else self._private)

    def _reopen_if_replaced(self) -> None:
        """Reconnect if the store's path now leads to another file.

        An open connection would go on reading a store that was deleted and made anew.
        """
        with suppress(OSError):
            if (inode := self.store_path.stat().st_ino) != self._inode:
                # Closing comes first, as it drops this process's locks on the files of that name.
                self._store.close()
                self._store = Store(self.store_path)
                self._inode, self._data_version = inode, None
        self._next_file_check = time.monotonic() + _FILE_CHECK_SECONDS

    def _catch_up(self) -> None:
        """Switch to the store's current snapshot, or start to build it in the background."""
        if snapshot := open_snapshot(self.store_path, self._wanted):
            self._snapshot = snapshot
        elif time.monotonic() >= self._next_build and not (
            self._builder and self._builder.is_alive()
        ):
            self._builder = threading.Thread(target=self._build, name="index", daemon=True)
            self._builder.start()

    def _build(self) -> None:
        try:
            update_snapshot(self.store_path)
        except MassfedError as error:
            self._next_build = time.monotonic() + _RETRY_SECONDS
            log.error("still serving the earlier records: %s", error)
