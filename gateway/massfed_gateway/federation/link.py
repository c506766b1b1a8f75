"""The connection to one node."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import grpc

from massfed.net.addresses import is_ip_address, look_up, split_address
from massfed.system.logs import REQUEST_ID
from massfed_gateway.federation.channel import Endpoint, open_channel
from massfed_gateway.federation.registry import NodeEntry
from massfed_protos.rpc import (
    BULK_HEADER,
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


class Link(Protocol):
    """Carries serialised calls to one node, over gRPC or within this process."""

    async def call(self, rpc: Rpc[Any, Any], payload: bytes, timeout: float, bulk: bool) -> bytes:
        """Send a serialised request, and return the reply's bytes. Raises RpcFailure."""
        ...

    async def close(self) -> None: ...


class GrpcLink:
    """A link over gRPC to a node and its replicas.

    It carries bytes, so that a request is serialised once for all nodes. Host names are looked up
    here, since gRPC takes either one name or a list of IP addresses, and would not notice a replica
    that joins a name while the others are well.
    """

    def __init__(self, entry: NodeEntry) -> None:
        self._tls = entry.tls
        self._addresses = [split_address(address) for address in entry.addresses]
        self._ips = {host: [host] if is_ip_address(host) else [] for host, _ in self._addresses}
        self._names = [host for host, ips in self._ips.items() if not ips]
        self._looked_up = -math.inf
        self._look_ups: dict[str, asyncio.Task[None]] = {}
        self._endpoints: list[Endpoint] = []
        self._channel: grpc.aio.Channel | None = None
        self._draining: dict[grpc.aio.Channel, asyncio.Task[None]] = {}
        self._methods: dict[Rpc[Any, Any], grpc.aio.UnaryUnaryMultiCallable[bytes, bytes]] = {}
        secrets = {
            TOKEN_HEADER: entry.token and bearer(entry.token),
            READER_HEADER: entry.reader_token,
        }
        self._headers = tuple((name, value) for name, value in secrets.items() if value)
        self._connect()

    async def call(self, rpc: Rpc[Any, Any], payload: bytes, timeout: float, bulk: bool) -> bytes:
        if self._names:
            self._refresh(_LOOK_UP_SECONDS if all(self._ips.values()) else _LOOK_UP_AGAIN_SECONDS)
        if self._channel is None:
            timeout = await self._await_address(timeout)
        if self._channel is None:
            raise RpcFailure(grpc.StatusCode.UNAVAILABLE, UNKNOWN_HOST)
        if rpc not in self._methods:
            self._methods[rpc] = self._channel.unary_unary(rpc.path)
        headers = (*self._headers, (BULK_HEADER, "1")) if bulk else self._headers
        if request_id := REQUEST_ID.get():
            headers = (*headers, (REQUEST_ID_HEADER, request_id))
        try:
            return await self._methods[rpc](payload, timeout=timeout, metadata=headers)
        except grpc.aio.AioRpcError as error:
            if error.code() is grpc.StatusCode.UNAVAILABLE:
                self._refresh(_LOOK_UP_AGAIN_SECONDS)
            raise RpcFailure(error.code(), error.details() or "") from None

    async def close(self) -> None:
        channels = [*self._draining, *filter(None, [self._channel])]
        for task in (*self._look_ups.values(), *self._draining.values()):
            task.cancel()
        for channel in channels:
            await channel.close()

    async def _await_address(self, timeout: float) -> float:
        """Wait until a host name resolves or all look-ups end, and return the time left."""
        end = time.monotonic() + timeout
        while self._channel is None and self._look_ups and (left := end - time.monotonic()) > 0:
            pending = self._look_ups.values()
            await asyncio.wait(pending, timeout=left, return_when=asyncio.FIRST_COMPLETED)
        return end - time.monotonic()

    def _refresh(self, age: float) -> None:
        """Resolve the host names in the background, unless done within `age` seconds."""
        if time.monotonic() - self._looked_up > age:
            self._looked_up = time.monotonic()
            for name in self._names:
                if name not in self._look_ups:
                    self._look_ups[name] = asyncio.create_task(self._look_up(name))

    async def _look_up(self, name: str) -> None:
        try:
            found = await asyncio.get_running_loop().run_in_executor(_LOOK_UPS, look_up, name)
        finally:
            del self._look_ups[name]
        # The last known addresses outlive an outage of the name server.
        self._ips[name] = found or self._ips[name]
        self._connect()

    def _connect(self) -> None:
        """Open a new channel if the IP addresses have changed, and drain the old one."""
        endpoints = sorted({(ip, port) for host, port in self._addresses for ip in self._ips[host]})
        if endpoints == self._endpoints:
            return
        if self._channel is not None:
            self._draining[self._channel] = asyncio.create_task(self._drain(self._channel))
        self._endpoints, self._methods = endpoints, {}
        families = {":" in ip for ip, _ in endpoints}
        replicated = len(self._addresses) > 1 or len(endpoints) > len(families)
        self._channel = open_channel(endpoints, self._tls, replicated)

    async def _drain(self, channel: grpc.aio.Channel) -> None:
        """Close a replaced channel, once its calls have had time to finish."""
        await asyncio.sleep(_DRAIN_SECONDS)
        await channel.close()
        del self._draining[channel]
