"""The holdings that each server last had, kept in a file.

Without it, a gateway that restarts while an origin is down would take an outdated mirror for the
current version.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import msgspec

from massfed.system.atomic_write import write_atomically
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.replica import Replica
from massfed_protos.holdings import Holdings

log = logging.getLogger(__name__)

_SAVE_SECONDS = 0.5
_Saved = dict[str, list[Holdings]]
"""For each server, those of its former stores and then the present one's."""


class LastSeen:
    """Saves each server's holdings to a file, and restores them at the next start.

    It is only a cache: a file that is missing or cannot be read means that nothing is known.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._has_failed = False
        try:
            self._saved = msgspec.json.decode(path.read_bytes(), type=_Saved)
        except (OSError, msgspec.DecodeError):
            self._saved = {}

    def restore(self, members: Sequence[Member]) -> None:
        """Give servers that have not answered yet the holdings that they last had."""
        for key, replica in _replicas(members):
            if not replica.holdings and (saved := self._saved.get(key)):
                replica.former, replica.holdings = tuple(saved[:-1]), saved[-1]

    async def keep(self, members: Callable[[], Sequence[Member]]) -> None:
        """Save whatever changes, until cancelled."""
        try:
            while True:
                await asyncio.sleep(_SAVE_SECONDS)
                self._save(_holdings(members()))
        finally:
            self._save(_holdings(members()))

    def _save(self, holdings: _Saved) -> None:
        if holdings == self._saved:
            return
        try:
            write_atomically(self._path, msgspec.json.encode(holdings))
            self._saved, self._has_failed = holdings, False
        except OSError as error:
            if not self._has_failed:
                log.warning("cannot write %s: %s", self._path, error.strerror)
            self._has_failed = True


def _holdings(members: Sequence[Member]) -> _Saved:
    return {key: [*e.former, e.holdings] for key, e in _replicas(members) if e.holdings}


def _replicas(members: Sequence[Member]) -> Iterator[tuple[str, Replica]]:
    """Every server, with its key in the file.

    The key says whether there is a reader token, as what one showed must not outlive it.
    """
    for member in members:
        for replica in member.servers.replicas:
            if entry := replica.entry:
                yield f"{entry.name} {entry.address}{' reader' * bool(entry.reader_token)}", replica
