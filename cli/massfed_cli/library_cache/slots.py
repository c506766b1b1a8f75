"""The cache's folders: who uses each, whether it is whole, and when it is deleted.

A slot holds one store, is named after all that the store was made from, and never changes once it
is whole. A command holds a lock file of its own in each slot that it uses, which dies with it.
"""

import json
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout

from massfed.errors import MassfedError
from massfed.system.atomic_write import write_atomically
from massfed_node.snapshot.folder import index_folder
from massfed_node.store.store import Store

MAX_BYTES = 5 * 10**9
MAX_IDLE_DAYS = 30


class Contents(msgspec.Struct, kw_only=True):
    """What a whole slot holds. It is written last, and its time is that of the latest use."""

    named_by_files: dict[str, str]
    """The versions of the libraries that are named after a file, by the name in lower case."""
    warnings: list[str]
    checksum: int
    size: int


class Slot:
    """One folder of the cache. Slots for the same files differ only after the dash in the name."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.store = folder, folder / "store.db"
        self.writer_lock = FileLock(folder / "writer.lock")
        self._contents = folder / "contents.json"

    @property
    def files_id(self) -> str:
        return self.folder.name.partition("-")[0]

    def stated_contents(self) -> Contents | None:
        """The contents file, unchecked, or None if it is missing or unreadable."""
        try:
            return msgspec.convert(json.loads(self._contents.read_bytes()), Contents)
        except (OSError, ValueError):
            return None

    def checked_contents(self) -> Contents | None:
        """The contents, or None if the store is unfinished or damaged. Counts as a use."""
        # The index has a checksum of its own, and is rebuilt from the store.
        with suppress(OSError, MassfedError):
            if (contents := self.stated_contents()) and contents.checksum == self._checksum():
                Store(self.store).close()
                self._contents.touch()
                return contents
        return None

    def clear(self) -> None:
        """Delete all but the locks."""
        self._contents.unlink(missing_ok=True)
        shutil.rmtree(index_folder(self.store), ignore_errors=True)
        for file in self.folder.glob(f"{self.store.name}*"):
            file.unlink()

    def finish(self, named_by_files: dict[str, str], warnings: list[str]) -> Contents:
        """Mark the store as complete, by writing the contents file with its checksum."""
        size = sum(file.stat().st_size for file in (self.store, *self.folder.glob("*/*")))
        contents = Contents(
            named_by_files=named_by_files, warnings=warnings, checksum=self._checksum(), size=size
        )
        # Unlike msgspec, json takes the name of a file that is in no encoding.
        write_atomically(self._contents, json.dumps(msgspec.to_builtins(contents)).encode())
        return contents

    def last_used(self) -> float:
        try:
            return self._contents.stat().st_mtime
        except OSError:
            return 0.0

    def is_in_use(self) -> bool:
        """Whether a running command holds it. Clears away the locks of those that have ended."""
        for file in self.folder.glob("*.user"):
            try:
                with FileLock(file, blocking=False):
                    pass
            except Timeout:
                return True
            file.unlink(missing_ok=True)
        return False

    def _checksum(self) -> int:
        checksum = 0
        with self.store.open("rb") as file:
            for chunk in iter(partial(file.read, 2**20), b""):
                checksum = zlib.crc32(chunk, checksum)
        return checksum


@contextmanager
def using_slot(root: Path, name: str) -> Iterator[Slot]:
    """Yield a slot, which may be empty, and keep it from being deleted meanwhile."""
    # The stores may hold private records.
    root.mkdir(0o700, parents=True, exist_ok=True)
    slot = Slot(root / name)
    with ExitStack() as stack:
        stack.callback(_tidy, slot)
        with FileLock(root / "lock"):
            slot.folder.mkdir(exist_ok=True)
            stack.enter_context(FileLock(slot.folder / f"{secrets.token_hex(8)}.user"))
        _tidy(slot)
        yield slot


def _tidy(latest: Slot) -> None:
    """Delete the unused slots that are unfinished, superseded, long idle or past the size limit.

    The one just used stays whatever its size, or a large library would be indexed every time.
    """
    root, total = latest.folder.parent, 0
    oldest = time.time() - MAX_IDLE_DAYS * 86_400
    with suppress(OSError), FileLock(root / "lock"):
        slots = [Slot(folder) for folder in root.glob("*-*") if folder.is_dir()]
        for slot in sorted(slots, key=Slot.last_used, reverse=True):
            contents = slot.stated_contents()
            size = contents.size if contents else 0
            is_current = slot.files_id != latest.files_id and slot.last_used() > oldest
            is_wanted = slot.folder == latest.folder or (is_current and total + size <= MAX_BYTES)
            if slot.is_in_use() or (contents and is_wanted):
                total += size
            else:
                shutil.rmtree(slot.folder, ignore_errors=True)
