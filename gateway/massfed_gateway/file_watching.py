"""Following the registry and the access tokens as their files change."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from pathlib import Path

from massfed.errors import MassfedError

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.5

OnRead = Callable[[Path], None]
_Stamps = dict[Path, tuple[int, ...] | None]


async def follow_files(what: str, reload: Callable[[OnRead], Awaitable[bool]]) -> None:
    """Call `reload` now, and again whenever a file that it read changes.

    `reload` passes each path to its argument just before reading it. It returns whether anything
    differs, or raises MassfedError to leave things as they are. Polling works on every system, and
    through the links that Kubernetes swaps.
    """
    while True:
        loaded: _Stamps = {}
        try:
            if await reload(partial(_record_stamp, loaded)):
                log.info("reloaded %s", what)
        except MassfedError as error:
            log.error("kept %s as before: %s", what, error)
        except Exception:
            log.exception("kept %s as before", what)
        earlier = loaded
        # Once changed, the files must rest for a poll, or half of one might be read.
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if (now := _stamps(loaded)) == earlier and now != loaded:
                break
            earlier = now


def _record_stamp(loaded: _Stamps, path: Path) -> None:
    loaded.update(_stamps([path]))


def _stamps(files: Iterable[Path]) -> _Stamps:
    """Each file's times, size and inode, or None if those cannot be read."""
    stamps: _Stamps = {}
    for path in files:
        try:
            found = path.stat()
            stamps[path] = found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
        except (OSError, ValueError):
            stamps[path] = None
    return stamps
