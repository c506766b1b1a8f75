"""Opening a tunnel to a gateway's URL, through an HTTP proxy if the system names one."""

import asyncio
import base64
import os
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

import aiohttp
from aiohttp.client_proto import ResponseHandler

from massfed.net.addresses import join_address, proxy_for
from massfed.text import shorten
from massfed_protos.joining.messages import GREETING_SECONDS, JOIN_PATH, Challenge, LinkError
from massfed_protos.joining.tunnel import MAX_SOCKET_MESSAGE_BYTES, Tunnel, unverified_context

_CONNECT_SECONDS = 4.0
"""Short, as the system's own retries grow to many seconds while a gateway's machine is down."""
_CAUSES = {
    404: "no gateway that takes nodes answers there; is the URL right, and its release new enough?",
    409: "the gateway has invited no node; is it serving the registry that has the invitation?",
    426: "a web server or proxy on the way does not pass WebSockets; the operator must allow them",
    429: "the gateway is busy",
    502: "the web server there cannot reach the gateway",
    503: "the gateway is busy or not running",
}


@asynccontextmanager
async def dial(url: str, pin: str) -> AsyncIterator[tuple[Tunnel, bytes]]:
    """Yield a tunnel to the gateway with this pin, and its challenge. Raises LinkError.

    The certificate of the URL is not checked, as the tunnel does not rely on it.
    """
    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(GREETING_SECONDS):
                proxy = await asyncio.to_thread(proxy_for, url)
                session = aiohttp.ClientSession(
                    connector=_ProxyConnector(proxy) if proxy else aiohttp.TCPConnector(ssl=False),
                    timeout=aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS),
                    middlewares=[_refuse_other_answers],
                )
                await stack.enter_async_context(session)
                websocket = await session.ws_connect(
                    url + JOIN_PATH,
                    autoping=False,
                    autoclose=False,
                    max_msg_size=MAX_SOCKET_MESSAGE_BYTES,
                )
                stack.push_async_callback(_hang_up, websocket)
                tunnel = await Tunnel.connect(websocket, pin)
                challenge: Challenge = await tunnel.hear(Challenge)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise LinkError(_explain(error)) from None
        yield tunnel, challenge.nonce


async def _hang_up(websocket: aiohttp.ClientWebSocketResponse) -> None:
    """Close without waiting for a link that may be dead."""
    try:
        async with asyncio.timeout(0.2):
            await websocket.close()
    except TimeoutError:
        pass


async def _refuse_other_answers(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """Raise LinkError for all but a WebSocket. A redirect could point into the lab's network."""
    response = await send(request)
    if (status := response.status) == 101:
        return response
    response.close()
    if 300 <= status < 400:
        target = shorten(response.headers.get("Location", "another address"), 200)
        raise LinkError(f"it redirects to {target}; the invitation needs the gateway's own URL")
    raise LinkError(f"{_CAUSES.get(status, 'no gateway answers there')} (HTTP {status})")


def _explain(error: Exception) -> str:
    cause = getattr(error, "os_error", error)
    if isinstance(cause, TimeoutError):
        return "no answer in time; if this network needs a proxy, set HTTPS_PROXY"
    if isinstance(cause, socket.gaierror):
        return "the host name is unknown; if this network needs a proxy, set HTTPS_PROXY"
    if isinstance(cause, ssl.SSLError):
        return "it does not speak HTTPS"
    if isinstance(cause, OSError) and cause.errno:
        return os.strerror(cause.errno).lower()
    return "no gateway answers there"


class _ProxyConnector(aiohttp.BaseConnector):
    """Connects by CONNECT, as browsers do for every WebSocket.

    For an http:// URL aiohttp would send the request itself, whose upgrade most proxies drop.
    """

    def __init__(self, proxy: str) -> None:
        super().__init__()
        self._proxy = urlsplit(proxy)
        self._writer: asyncio.StreamWriter | None = None
        """Kept, as collecting it would close the connection."""

    async def _create_connection(self, req: aiohttp.ClientRequest, *_: Any) -> ResponseHandler:
        host = req.url.raw_host or ""
        writer = await self._connect(join_address(host, req.url.port or 0))
        if req.is_ssl():
            await writer.start_tls(unverified_context(), server_hostname=host)
        handler = self._factory()
        writer.transport.set_protocol(handler)
        handler.connection_made(writer.transport)
        return handler

    async def _connect(self, target: str) -> asyncio.StreamWriter:
        proxy, name = self._proxy, f"the proxy {shorten(self._proxy.hostname or '')}"
        if proxy.scheme not in ("http", "https"):
            raise LinkError(f"{name} is not an HTTP proxy, and no other kind can be used")
        lines = [f"CONNECT {target} HTTP/1.1", f"Host: {target}"]
        if proxy.username:
            account = f"{unquote(proxy.username)}:{unquote(proxy.password or '')}"
            lines += [f"Proxy-Authorization: Basic {base64.b64encode(account.encode()).decode()}"]
        is_secure = proxy.scheme == "https"
        try:
            reader, self._writer = await asyncio.open_connection(
                proxy.hostname, proxy.port or (443 if is_secure else 80), ssl=is_secure or None
            )
            self._writer.write("\r\n".join([*lines, "", ""]).encode())
            status = (await reader.readuntil(b"\r\n\r\n")).partition(b" ")[2][:3].decode()
        except (OSError, EOFError, ValueError, asyncio.LimitOverrunError):
            raise LinkError(f"{name} does not answer") from None
        if status == "407":
            raise LinkError(f"{name} wants a user and password, as in http://USER:PASSWORD@HOST")
        if status != "200":
            raise LinkError(f"{name} does not connect to it (HTTP {shorten(status)})")
        return self._writer

    async def close(self, *, abort_ssl: bool = False) -> None:
        if self._writer:
            self._writer.transport.abort()
        await super().close(abort_ssl=abort_ssl)
