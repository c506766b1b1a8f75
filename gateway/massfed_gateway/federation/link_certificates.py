"""When the certificates of the link to one server expire."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor

from massfed.net.addresses import split_address
from massfed.net.expiry import Expiry, expiries, expiry_warnings
from massfed.net.handshake import shown_certificate
from massfed_gateway.federation.registry import NodeEntry

_HANDSHAKE_SECONDS = 3.0
_LOOK_SECONDS = 3600.0
_LOOK_AGAIN_SECONDS = 10.0
"""After a failure or while there is a warning, as the certificate may have been renewed."""
_HANDSHAKES = ThreadPoolExecutor(8, "tls")


class LinkCertificates:
    """The certificates that a link trusts and shows, and the one that the server shows.

    gRPC tells nothing of the server's, so a handshake of its own looks at it from time to time.
    """

    def __init__(self, entry: NodeEntry) -> None:
        self._address, self._tls = split_address(entry.address), entry.tls
        self._trusted = expiries("trusted", entry.tls.trust if entry.tls else None)
        client = entry.tls.client if entry.tls else None
        self._client = expiries("client", client.certificate if client else None)
        self._shown: list[Expiry] = []
        self._looked_at = -math.inf
        self._is_in_doubt = False
        self._look: asyncio.Task[None] | None = None

    @property
    def known(self) -> list[Expiry]:
        """All that are known. One that is both shown and trusted counts as the node's."""
        shown = [each.time for each in self._shown]
        return [*self._shown, *self._client, *(e for e in self._trusted if e.time not in shown)]

    def warnings(self) -> list[str]:
        return expiry_warnings(self.known)

    def refresh(self) -> None:
        """Look at the server's certificate in the background, if that is due."""
        if self._tls is None or self._look:
            return
        age = time.monotonic() - self._looked_at
        if age > _LOOK_SECONDS or (
            age > _LOOK_AGAIN_SECONDS and (self._is_in_doubt or expiry_warnings(self._shown))
        ):
            self._look = asyncio.create_task(self._look_at_server(self._tls.server_name))

    async def settled(self, timeout: float | None = None) -> None:
        """Wait for a look that is under way."""
        if self._look:
            await asyncio.wait([self._look], timeout=timeout)

    async def why_refused(self, timeout: float) -> str | None:
        """After a check has found a certificate expired: which one, and since when."""
        self._is_in_doubt = True
        self.refresh()
        await self.settled(timeout)
        return next((str(e) for e in self.known if e.has_passed and e.role != "client"), None)

    def why_dropped(self) -> str | None:
        """After a lost connection: that the client certificate has expired, if it has."""
        self._is_in_doubt = True
        return next((str(each) for each in self._client if each.has_passed), None)

    def close(self) -> None:
        if self._look:
            self._look.cancel()

    async def _look_at_server(self, name: str) -> None:
        try:
            pem = await asyncio.get_running_loop().run_in_executor(
                _HANDSHAKES, shown_certificate, *self._address, name, _HANDSHAKE_SECONDS
            )
        finally:
            self._look, self._looked_at = None, time.monotonic()
        self._shown, self._is_in_doubt = expiries("node", pem) or self._shown, pem is None
