"""Staying connected to one gateway."""

import asyncio
import logging
import random
import time
from contextlib import suppress

from msgspec.structs import replace

from massfed.errors import MassfedError
from massfed.text import shorten
from massfed_node.joining.answering import Answerer
from massfed_node.joining.folder import GatewayFolder, State, Status
from massfed_node.joining.greeting import greet
from massfed_node.joining.offer import allow_command, offered_libraries
from massfed_node.service import Service
from massfed_node.store.store import Store
from massfed_protos.joining.channel import Channel
from massfed_protos.joining.credential import Credential
from massfed_protos.joining.messages import LinkError, RefusedError, Standing, Welcome

log = logging.getLogger(__name__)

RETRY_SECONDS = 1.0
"""The longest pause between tries. With no backoff, a node is back as soon as its gateway is."""
_REFUSED_RETRIES = 15
"""After a refusal the node waits as long as for this many tries. The operator may undo it."""


class GatewayConnection:
    """Dials one gateway, answers its calls, and dials again whenever the connection ends."""

    def __init__(self, folder: GatewayFolder, credential: Credential, service: Service) -> None:
        self.credential = credential
        self.status = Status()
        self._folder = folder
        self._service = service
        self._answerer: Answerer | None = None
        self._adviser: asyncio.Future[None] | None = None
        self._task = asyncio.create_task(self._run())

    async def close(self, grace: float = 0.0) -> None:
        """Hang up, once the calls under way are answered or `grace` seconds have passed."""
        give_up = time.monotonic() + grace
        while self._answerer and not self._answerer.is_idle and time.monotonic() < give_up:
            await asyncio.sleep(0.01)
        self._task.cancel()
        await asyncio.wait([self._task, *filter(None, [self._adviser])])

    async def _run(self) -> None:
        while True:
            pause = RETRY_SECONDS * random.uniform(0.5, 1.0)
            try:
                self._set_status("disconnected", await self._serve())
                # A revoked node learns the cause from this try.
                pause /= 4
            except RefusedError as error:
                self._set_status("refused", str(error))
                pause *= _REFUSED_RETRIES
            except LinkError as error:
                self._set_status("disconnected", str(error))
            except Exception:
                log.exception("the connection to %s failed", self.credential.url)
                self._set_status("disconnected", "a fault in massfed; the node's log has details")
            await asyncio.sleep(pause)

    async def _serve(self) -> str:
        """Connect, answer calls until the connection ends, and return why it did."""
        async with greet(self.credential) as (tunnel, welcome):
            self._save_welcome(welcome)
            self._answerer = Answerer(Channel(tunnel), self._service, self._on_standing)
            try:
                return await self._answerer.run()
            finally:
                self._answerer = None

    def _save_welcome(self, welcome: Welcome) -> None:
        """Save the name and receipt, and drop the credential that this one replaces."""
        folder, earlier = self._folder, self.credential
        own = self.credential = replace(earlier, name=welcome.name, receipt=welcome.receipt)
        try:
            # Its file is gone if the user has just left the gateway.
            if own != earlier and folder.file_of(own).exists():
                folder.save(own)
                for other in folder.credentials():
                    is_same_gateway = other.pin == own.pin or other.url == own.url
                    if other != own and is_same_gateway and other.name in (own.name, ""):
                        folder.remove(other)
        except (MassfedError, OSError) as error:
            log.warning("%s", error)

    def _on_standing(self, standing: Standing) -> None:
        """Record what the gateway says of this node, and log what has changed.

        The first such message comes once the gateway has probed the node, so it marks the
        connection as established.
        """
        url, earlier = self.credential.url, self.status
        standing.fault = standing.fault and shorten(standing.fault, 300)
        if earlier.state != "connected":
            log.info("connected to %s as %s", url, self.credential.name)
        if standing.fault and not (earlier.standing and earlier.standing.fault == standing.fault):
            log.warning("%s calls this node's answers incomplete: %s", url, standing.fault)
        self.status = Status("connected", "", standing)
        if standing != earlier.standing and (self._adviser is None or self._adviser.done()):
            self._adviser = asyncio.get_running_loop().run_in_executor(None, self._advise, standing)

    def _advise(self, standing: Standing) -> None:
        """Log what waits for the operator, for those who do not use the Share page."""
        with suppress(MassfedError), Store(self._folder.store_path) as store, store.reading():
            if command := allow_command(self.credential.name, offered_libraries(store, standing)):
                url = self.credential.url
                log.warning(
                    "%s will not use some records until its operator runs: %s", url, command
                )

    def _set_status(self, state: State, reason: str) -> None:
        if (state, reason) != (self.status.state, self.status.reason):
            if state == "refused":
                log.error("cannot join %s: %s", self.credential.url, reason)
            else:
                log.warning("not connected to %s: %s; trying again", self.credential.url, reason)
        self.status = Status(state, reason, self.status.standing)
