"""Following a store: which snapshot, and which of its libraries, a request gets to see."""

import logging
import threading
import time
from pathlib import Path

from massfed.errors import MassfedError
from massfed.system.worker_process import WorkerProcess
from massfed_node.record_index import kernels as record_kernels
from massfed_node.snapshot.folder import current_snapshot, open_snapshot
from massfed_node.snapshot.index_worker import IndexRequest, start_index_worker
from massfed_node.spectrum_index import index as spectrum_index
from massfed_node.store.store import Store, generation
from massfed_node.view import View, view_of

log = logging.getLogger(__name__)

MAX_CHANGED_ROWS = 2000
"""The largest delta that a node keeps. A larger one slows every edit, and is compacted."""

_RETRY_SECONDS, _RETRY_COMPACTION_SECONDS = 5, 600
_FILE_CHECK_SECONDS = 1.0
_WAIT_FOR_INDEX_SECONDS = 2.0
"""How long after a change requests wait for its index. A small store needs a tenth of that."""


def warm_up() -> None:
    """Compile or load every kernel, so that no query waits for that."""
    spectrum_index.warm_up()
    record_kernels.warm_up()


class Engine:
    """Opens a store ready to search, and picks up its changes. Safe to share among threads."""

    def __init__(self, store_path: Path) -> None:
        self.store_path = store_path
        self._snapshot = current_snapshot(store_path)
        self._next_file_check = 0.0
        self._must_reopen = False
        self._store = Store(store_path)
        self._lock = threading.Lock()
        self._data_version: int | None = None
        self._stored = self._store.holdings()
        self._wanted = self._indexed()
        self._changed_at = 0.0
        self._once_private = {each.name for each in self._snapshot.libraries if each.private}
        self._views: dict[bool, View] = {}
        self._builder: threading.Thread | None = None
        self._next_build = 0.0
        self.compacts_deltas = False
        """Whether a large delta is compacted. A command would end too soon for that."""
        self._compactor: WorkerProcess | None = None
        self._next_compaction = 0.0
        warm_up()

    def close(self) -> None:
        with self._lock:
            self.compacts_deltas = False
            if self._compactor:
                self._compactor.kill()
            self._store.close()

    def view(self, reader: bool, max_wait: float = 0.0) -> View:
        """The newest snapshot that is ready. A reader also sees the private libraries.

        Commands build the snapshot before they return, so the very next request sees their work.
        Just after a change, this waits up to `max_wait` seconds for its snapshot.
        """
        give_up = time.monotonic() + max_wait
        while (view := self._current_view(reader)).is_behind:
            now = time.monotonic()
            has_failed = now < self._next_build
            if has_failed or now > min(give_up, self._changed_at + _WAIT_FOR_INDEX_SECONDS):
                break
            time.sleep(0.01)
        return view

    def _current_view(self, reader: bool) -> View:
        with self._lock:
            if self._store.is_read_only or time.monotonic() >= self._next_file_check:
                self._reopen_if_outdated()
            if (data_version := self._store.data_version()) != self._data_version:
                self._note_change()
                self._data_version = data_version
            if self._indexed() != self._wanted:
                self._catch_up()
            elif self.compacts_deltas and self._snapshot.changed_rows > MAX_CHANGED_ROWS:
                self._start_compaction()
            if reader not in self._views:
                private = {each.name for each in self._stored.libraries.values() if each.private}
                is_current = self._indexed() == self._wanted
                self._once_private = private if is_current else self._once_private | private
                self._views[reader] = view_of(
                    self._snapshot, self._stored, self._once_private, reader
                )
            return self._views[reader]

    def _indexed(self) -> tuple[str, str]:
        """The generation and last repair of the store that the snapshot was built from."""
        return self._snapshot.generation, self._snapshot.repair

    def _note_change(self) -> None:
        """Read the store's new state. Raises NewerStoreError if a later release has migrated it."""
        with self._store.reading():
            stored, repair = self._store.holdings(), self._store.last_repair()
        self._stored, self._views = stored, {}
        if (wanted := (generation(stored.libraries.values()), repair)) != self._wanted:
            self._wanted, self._changed_at, self._next_build = wanted, time.monotonic(), 0.0

    def _reopen_if_outdated(self) -> None:
        """Reconnect if the open connection would miss changes. After a failure, each call tries."""
        if self._must_reopen or self._store.is_outdated():
            # Closing comes first, as it drops this process's locks on the files of that name.
            self._must_reopen = True
            self._store.close()
            self._store = Store(self.store_path)
            self._must_reopen, self._data_version = False, None
        self._next_file_check = time.monotonic() + _FILE_CHECK_SECONDS

    def _catch_up(self) -> None:
        """Switch to the store's current snapshot, or start to build it in the background."""
        if snapshot := open_snapshot(self.store_path, *self._wanted, self._snapshot.base):
            self._snapshot, self._views = snapshot, {}
        elif time.monotonic() >= self._next_build and not (
            self._builder and self._builder.is_alive()
        ):
            self._builder = threading.Thread(target=self._build, name="index", daemon=True)
            self._builder.start()

    def _start_compaction(self) -> None:
        if not self._compactor and time.monotonic() >= self._next_compaction:
            self._next_compaction = time.monotonic() + _RETRY_COMPACTION_SECONDS
            self._compactor = worker = start_index_worker()
            threading.Thread(
                target=self._compact, args=[worker], name="compact", daemon=True
            ).start()

    def _compact(self, worker: WorkerProcess) -> None:
        """Have a worker build a new base, and verify it here, so that no request waits for that."""
        try:
            worker.send(IndexRequest(self.store_path, compact=True))
            worker.receive()
            snapshot = current_snapshot(self.store_path)
            with self._lock:
                if (snapshot.generation, snapshot.repair) == self._indexed():
                    self._snapshot, self._views = snapshot, {}
                self._next_compaction = 0.0
        except MassfedError as error:
            if self.compacts_deltas:
                log.warning("the index keeps its large delta, which slows edits: %s", error)
        finally:
            worker.kill()
            self._compactor = None

    def _build(self) -> None:
        try:
            current_snapshot(self.store_path, self._snapshot.base)
        except MassfedError as error:
            self._next_build = time.monotonic() + _RETRY_SECONDS
            log.error("searches see the earlier records, and say so: %s", error)
