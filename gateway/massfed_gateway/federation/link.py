"""The connection to one node."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import grpc

from massfed.net.addresses import is_ip_address, join_address, look_up, split_address
from massfed.system.logs import REQUEST_ID
from massfed_gateway.federation.channel import Endpoint, open_channel
from massfed_gateway.federation.link_certificates import LinkCertificates
from massfed_gateway.federation.registry import NodeEntry
from massfed_protos.holdings import NO_DIGEST
from massfed_protos.rpc import (
    BULK_HEADER,
    HOLDINGS_HEADER,
    READER_HEADER,
    REQUEST_ID_HEADER,
    TOKEN_HEADER,
    Rpc,
    RpcFailure,
    bearer,
)

UNKNOWN_HOST = "its host name is unknown"
_LOOK_UP_SECONDS = 30.0
_LOOK_UP_AGAIN_SECONDS = 2.0
_DRAIN_SECONDS = 60.0
# Threads of their own, so that a dead name server holds nothing else up.
_LOOK_UPS = ThreadPoolExecutor(16, "dns")


class ExpiredCertificateFailure(RpcFailure):
    """A call that failed as a certificate has expired. Users may see its details."""

    def __init__(self, details: str) -> None:
        super().__init__(grpc.StatusCode.UNAVAILABLE, details)


class Link(Protocol):
    """Carries serialised calls to one node, over gRPC or within this process."""

    async def call(
        self,
        rpc: Rpc[Any, Any],
        payload: bytes,
        timeout: float,
        bulk: bool,
        holdings: str = NO_DIGEST,
    ) -> bytes:
        """Send a serialised request, and return the reply's bytes. Raises RpcFailure.

        `holdings` is the digest of those that the caller knows, which the reply then leaves out.
        """
        ...

    async def close(self) -> None: ...


class GrpcLink:
    """A link over gRPC to an entry's `address`.

    It carries bytes, so that a request is serialised once for all nodes. The host's name is looked
    up here, and again from time to time, so that the servers behind it can be told apart.
    """

    def __init__(self, entry: NodeEntry) -> None:
        self._tls = entry.tls
        self.certificates = LinkCertificates(entry)
        self._host, self._port = split_address(entry.address)
        self._looked_up = -math.inf
        self._look_up_task: asyncio.Task[None] | None = None
        self._endpoints: list[Endpoint] = []
        self._channel: grpc.aio.Channel | None = None
        self._draining: dict[grpc.aio.Channel, asyncio.Task[None]] = {}
        self._methods: dict[Rpc[Any, Any], grpc.aio.UnaryUnaryMultiCallable[bytes, bytes]] = {}
        secrets = {
            TOKEN_HEADER: entry.token and bearer(entry.token),
            READER_HEADER: entry.reader_token,
        }
        self._headers = tuple((name, value) for name, value in secrets.items() if value)
        if is_ip_address(self._host):
            self._connect([self._host])

    def servers(self, in_doubt: bool) -> list[str]:
        """The addresses of the several servers that share the host's name. Empty if it has one.

        One IPv4 and one IPv6 address are one server. `in_doubt` brings the next look-up forward.
        """
        self._refresh(_LOOK_UP_AGAIN_SECONDS if in_doubt else _LOOK_UP_SECONDS)
        families = {":" in ip for ip, _ in self._endpoints}
        several = len(self._endpoints) > len(families)
        return [join_address(*endpoint) for endpoint in self._endpoints] if several else []

    async def call(
        self,
        rpc: Rpc[Any, Any],
        payload: bytes,
        timeout: float,
        bulk: bool,
        holdings: str = NO_DIGEST,
    ) -> bytes:
        deadline = time.monotonic() + timeout
        self._refresh(_LOOK_UP_SECONDS if self._channel else _LOOK_UP_AGAIN_SECONDS)
        if self._channel is None and self._look_up_task:
            await asyncio.wait([self._look_up_task], timeout=timeout)
            timeout = deadline - time.monotonic()
        if self._channel is None:
            raise RpcFailure(grpc.StatusCode.UNAVAILABLE, UNKNOWN_HOST)
        if rpc not in self._methods:
            self._methods[rpc] = self._channel.unary_unary(rpc.path)
        headers = (*self._headers, (HOLDINGS_HEADER, holdings))
        if bulk:
            headers = (*headers, (BULK_HEADER, "1"))
        if request_id := REQUEST_ID.get():
            headers = (*headers, (REQUEST_ID_HEADER, request_id))
        try:
            reply = await self._methods[rpc](payload, timeout=timeout, metadata=headers)
        except grpc.aio.AioRpcError as error:
            failure = RpcFailure(error.code(), error.details() or "")
            if failure.code is grpc.StatusCode.UNAVAILABLE:
                self._refresh(_LOOK_UP_AGAIN_SECONDS)
                failure = await self._expired(failure, deadline - time.monotonic()) or failure
            raise failure from None
        self.certificates.refresh()
        return reply

    async def _expired(self, failure: RpcFailure, timeout: float) -> RpcFailure | None:
        """The failure to connect in words that name an expired certificate, if there is one."""
        if "certificate has expired" in failure.details:
            cause = await self.certificates.why_refused(timeout)
            return ExpiredCertificateFailure(cause or "a certificate in its chain has expired")
        # A node that refuses a client certificate just hangs up.
        if cause := self.certificates.why_dropped():
            return ExpiredCertificateFailure(f"cannot be reached, and {cause}")
        return None

    async def close(self) -> None:
        self.certificates.close()
        channels = [*self._draining, *filter(None, [self._channel])]
        for task in (*filter(None, [self._look_up_task]), *self._draining.values()):
            task.cancel()
        for channel in channels:
            await channel.close()

    def _refresh(self, age: float) -> None:
        """Resolve the host's name in the background, unless done within `age` seconds."""
        if time.monotonic() - self._looked_up > age and not self._look_up_task:
            self._looked_up = time.monotonic()
            if not is_ip_address(self._host):
                self._look_up_task = asyncio.create_task(self._look_up())

    async def _look_up(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            found = await loop.run_in_executor(_LOOK_UPS, look_up, self._host)
        finally:
            self._look_up_task = None
        # The last known addresses outlive an outage of the name server.
        if found:
            self._connect(found)

    def _connect(self, ips: list[str]) -> None:
        """Open a new channel if the IP addresses have changed, and drain the old one."""
        endpoints = sorted((ip, self._port) for ip in ips)
        if endpoints == self._endpoints:
            return
        if self._channel is not None:
            self._draining[self._channel] = asyncio.create_task(self._drain(self._channel))
        self._endpoints, self._methods = endpoints, {}
        self._channel = open_channel(endpoints, self._tls)

    async def _drain(self, channel: grpc.aio.Channel) -> None:
        """Close a replaced channel, once its calls have had time to finish."""
        await asyncio.sleep(_DRAIN_SECONDS)
        await channel.close()
        del self._draining[channel]
