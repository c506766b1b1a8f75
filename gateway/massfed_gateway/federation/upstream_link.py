"""The HTTP connection to one upstream gateway."""

import asyncio
import ssl
import time
from http import HTTPStatus
from typing import TypeVar

import aiohttp
import msgspec
from aiohttp import hdrs

from massfed.api.nodes import Status
from massfed.api.problems import Problem
from massfed.net.addresses import proxy_for
from massfed.net.certificates import is_pinned
from massfed.net.tokens import token_variable
from massfed.text import shorten
from massfed.version import __version__
from massfed_gateway.federation.faults import BAD_REPLY, BUSY, UNREACHABLE, UNTRUSTED, Fault
from massfed_gateway.federation.link import UNKNOWN_HOST
from massfed_gateway.federation.registry import UpstreamEntry
from massfed_gateway.federation.relay import MEDIA_TYPE
from massfed_protos.rpc import bearer

T = TypeVar("T")

MAX_REPLY_BYTES = 256 * 2**20
TOO_OLD = "too old to relay queries; the gateway needs an upgrade"

_MAX_PROBLEM_BYTES = 2**16
_NO_GATEWAY = "no massfed gateway answers at its URL"
_TRUST = "name its file in `trust` or SSL_CERT_FILE"
_HAS_EXPIRED = 10  # OpenSSL's X509_V_ERR_CERT_HAS_EXPIRED


class UpstreamFailure(Exception):
    """A request that the upstream as a whole did not answer."""

    def __init__(self, status: Status, reason: str, retry_after: float | None = None) -> None:
        super().__init__(reason)
        self.fault = Fault(status, reason)
        self.retry_after = retry_after


class UpstreamLink:
    """Sends messages to an upstream over connections that stay open. It follows no redirect."""

    def __init__(self, entry: UpstreamEntry) -> None:
        self._entry = entry
        self._proxy = proxy_for(entry.url)
        self._session: aiohttp.ClientSession | None = None

    async def exchange(self, path: str, body: bytes | None, kind: type[T], timeout: float) -> T:
        """POST a message, or without one GET, and decode the answer. Raises UpstreamFailure.

        A busy upstream is asked again after the delay that it names, if there is time for that.
        """
        deadline = time.monotonic() + timeout
        try:
            async with asyncio.timeout(timeout):
                while True:
                    try:
                        return msgspec.msgpack.decode(await self._send(path, body), type=kind)
                    except UpstreamFailure as failure:
                        delay = failure.retry_after
                        if delay is None or time.monotonic() + 2 * delay > deadline:
                            raise
                    await asyncio.sleep(delay)
        except TimeoutError:
            raise UpstreamFailure("timeout", f"no answer within {timeout:g} s") from None
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise UpstreamFailure("error", f"{BAD_REPLY}{shorten(str(error), 200)}") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise UpstreamFailure("unavailable", _why_unreachable(error)) from None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def _send(self, path: str, body: bytes | None) -> bytes:
        try:
            response = await self._request(path, body)
        except aiohttp.ClientConnectorError:
            raise
        except aiohttp.ClientConnectionError:
            # The other end may just have closed a kept connection. Every request only reads.
            response = await self._request(path, body)
        async with response:
            if response.status == HTTPStatus.OK and response.content_type == MEDIA_TYPE:
                return await _read(response, MAX_REPLY_BYTES)
            raise await self._refusal(response)

    async def _request(self, path: str, body: bytes | None) -> aiohttp.ClientResponse:
        self._session = self._session or _open_session(self._entry)
        return await self._session.request(
            hdrs.METH_GET if body is None else hdrs.METH_POST,
            self._entry.url + path,
            data=body,
            proxy=self._proxy,
            allow_redirects=False,
        )

    async def _refusal(self, response: aiohttp.ClientResponse) -> UpstreamFailure:
        """Why the upstream, or a proxy before it, gave this answer."""
        status, delay = response.status, response.headers.get(hdrs.RETRY_AFTER, "")
        if status == HTTPStatus.TOO_MANY_REQUESTS or (status == 503 and delay):
            is_seconds = delay.isascii() and delay.isdigit()
            return UpstreamFailure("unavailable", BUSY, max(float(delay), 1) if is_seconds else 1)
        if status in (502, 503, 504):
            return UpstreamFailure("unavailable", UNREACHABLE)
        if status == HTTPStatus.UNAUTHORIZED:
            cause = "it refuses the" if self._entry.token else "it needs an"
            where = f"{token_variable(self._entry.name)}, or token_file in a registry"
            return UpstreamFailure("error", f"{cause} access token ({where})")
        if 300 <= status < 400:
            target = shorten(response.headers.get(hdrs.LOCATION, ""), 100)
            return UpstreamFailure("error", f"it redirects to {target}; give its own address")
        if status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
            return UpstreamFailure("error", TOO_OLD if await self._is_gateway() else _NO_GATEWAY)
        try:
            problem = msgspec.json.decode(await _read(response, _MAX_PROBLEM_BYTES), type=Problem)
        except msgspec.DecodeError:
            return UpstreamFailure("error", f"{_NO_GATEWAY} (HTTP status {status})")
        # A proxy may quote the headers that it refused.
        detail = problem.detail.replace(self._entry.token or "…", "…")
        return UpstreamFailure("error", shorten(detail, 200))

    async def _is_gateway(self) -> bool:
        async with await self._request("/api/v1/nodes", None) as response:
            return response.status == HTTPStatus.OK and response.content_type == "application/json"


def _open_session(entry: UpstreamEntry) -> aiohttp.ClientSession:
    context: ssl.SSLContext | bool = True
    if entry.url.startswith("https:"):
        context = ssl.create_default_context(cadata=(entry.trust and entry.trust.decode()) or None)
        context.check_hostname = not (entry.trust and is_pinned(entry.trust))
    headers = {"Content-Type": MEDIA_TYPE, "User-Agent": f"massfed/{__version__}"}
    if entry.token:
        headers["Authorization"] = bearer(entry.token)
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(ssl=context, limit=0),
        headers=headers,
        cookie_jar=aiohttp.DummyCookieJar(),
        timeout=aiohttp.ClientTimeout(),
        read_bufsize=2**20,
    )


async def _read(response: aiohttp.ClientResponse, limit: int) -> bytes:
    blocks, size = [], 0
    while size <= limit and (block := await response.content.readany()):
        blocks.append(block)
        size += len(block)
    if size > limit:
        raise UpstreamFailure("error", "the reply is too large")
    return b"".join(blocks)


def _why_unreachable(error: Exception) -> str:
    """A reason without the addresses that aiohttp's own words hold."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        has_expired = getattr(error.certificate_error, "verify_code", 0) == _HAS_EXPIRED
        return "its certificate has expired" if has_expired else f"{UNTRUSTED}; {_TRUST}"
    if isinstance(error, aiohttp.ClientProxyConnectionError | aiohttp.ClientHttpProxyError):
        return f"{UNREACHABLE} through the HTTP proxy"
    if isinstance(error, aiohttp.ClientSSLError):
        return f"{UNREACHABLE} with TLS; should its URL begin with http://?"
    return UNKNOWN_HOST if isinstance(error, aiohttp.ClientConnectorDNSError) else UNREACHABLE
