"""Keeping a running node connected to just the gateways in its store's folder."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from massfed.errors import MassfedError
from massfed_node.joining.folder import GatewayFolder, Status
from massfed_node.service import Service

if TYPE_CHECKING:
    from massfed_node.joining.connection import GatewayConnection

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_FIRST_TRY_SECONDS = 3.0


class Dialer:
    """Keeps a connection for each credential in the folder, and writes their statuses there.

    It polls the folder, so joining or leaving a gateway needs no restart.
    """

    def __init__(self, folder: GatewayFolder, service: Service) -> None:
        self._folder = folder
        self._service = service
        self._connections: dict[Path, GatewayConnection] = {}
        self._claim = ExitStack()
        self._has_claim = self._is_locked_out = False
        self._published: dict[str, Status] | None = None
        self._warned: set[str] = set()

    @property
    def statuses(self) -> list[tuple[str, Status]]:
        """Each gateway's URL and status. Empty while another process serves the store to them."""
        return [(each.credential.url, each.status) for each in self._connections.values()]

    @asynccontextmanager
    async def running(self, grace: float) -> AsyncIterator[None]:
        """Stay connected while the block runs. Entering waits a moment for the first tries."""
        follower = asyncio.create_task(self._follow())
        try:
            for _ in range(int(_FIRST_TRY_SECONDS / 0.02) if self._folder.path.exists() else 0):
                await asyncio.sleep(0.02)
                states = [status.state for _, status in self.statuses]
                if not self._is_locked_out and "connecting" not in states:
                    break
            yield
        finally:
            follower.cancel()
            await asyncio.gather(*(each.close(grace) for each in self._connections.values()))
            self._claim.close()

    async def _follow(self) -> None:
        while True:
            try:
                await self._update(self._folder.files())
            except MassfedError as error:
                self._warn(str(error))
            await asyncio.sleep(_POLL_SECONDS)

    async def _update(self, files: list[Path]) -> None:
        if files and not self._has_claim:
            self._has_claim = self._claim.enter_context(self._folder.claimed())
            self._is_locked_out = not self._has_claim
            if self._is_locked_out:
                self._claim.close()
        if not self._has_claim:
            return
        for file in self._connections.keys() - set(files):
            await (left := self._connections[file]).close()
            del self._connections[file]
            if all(url != left.credential.url for url, _ in self.statuses):
                log.info("left %s", left.credential.url)
        for file in files:
            if file not in self._connections:
                self._connect(file)
        statuses = {each.credential.invitation: each.status for each in self._connections.values()}
        if statuses != self._published and self._folder.publish(statuses):
            self._published = statuses

    def _connect(self, file: Path) -> None:
        # Slow to import, and a node that has joined nothing never needs it.
        from massfed_node.joining.connection import GatewayConnection

        try:
            if credential := self._folder.read(file):
                self._connections[file] = GatewayConnection(self._folder, credential, self._service)
        except MassfedError as error:
            self._warn(str(error))

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.error("%s", message)
