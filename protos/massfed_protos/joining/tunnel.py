"""Frames over TLS 1.3 inside a WebSocket.

The WebSocket's own TLS may end at a proxy, with a certificate that no invitation knows. This inner
one runs from the node to the gateway's process.
"""

import hashlib
import math
import ssl
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import ClientWebSocketResponse, WSMsgType, web

from massfed_protos.joining.messages import Kind, LinkError, RefusedError

MAX_FRAME_BYTES = 16 * 2**10
MAX_SOCKET_MESSAGE_BYTES = 128 * 2**10
CLOSED = "the connection was closed"
MALFORMED = "the other end sent something malformed"

_HEADER = struct.Struct("!BIH")
_GREETING_BYTES = 64 * 2**10
_BYTES_PER_MESSAGE = 256
"""What each message costs of the greeting's byte limit, so that empty ones use it up too."""

Frame = tuple[int, int, bytes]
"""A kind, the number of the call that it belongs to, and its content."""


def server_context(key_file: Path) -> ssl.SSLContext:
    """The gateway's TLS context, from a file with its key and certificate. Raises OSError."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version, context.num_tickets = ssl.TLSVersion.TLSv1_3, 0
    context.load_cert_chain(key_file)
    return context


def unverified_context() -> ssl.SSLContext:
    """A client's TLS context that verifies no certificate. `Tunnel.connect` checks the pin."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


class Tunnel:
    """One end of a connection. Its methods raise LinkError.

    One task may read while another writes.
    """

    def __init__(
        self, socket: ClientWebSocketResponse | web.WebSocketResponse, context: ssl.SSLContext
    ) -> None:
        self.messages_received = 0
        self._socket = socket
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        is_server = context.protocol == ssl.PROTOCOL_TLS_SERVER
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=is_server)
        self._plain = bytearray()
        self._allowance: float = _GREETING_BYTES

    @classmethod
    async def connect(cls, socket: ClientWebSocketResponse, pin: str) -> "Tunnel":
        """Open the caller's end. Raises RefusedError unless the other end holds the pinned key."""
        context = unverified_context()
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        await (tunnel := cls(socket, context)).handshake()
        if hashlib.sha256(tunnel._tls.getpeercert(binary_form=True) or b"").hexdigest() != pin:
            raise RefusedError(
                "it is not the gateway that made the invitation, as it shows another key"
            )
        return tunnel

    async def handshake(self) -> None:
        while True:
            try:
                self._tls.do_handshake()
                return await self._flush()
            except ssl.SSLWantReadError:
                await self._flush()
                await self._receive()
            except ssl.SSLError:
                raise LinkError(MALFORMED) from None

    def lift_limit(self) -> None:
        """Take more than a greeting's worth of bytes, now that the other end is known."""
        self._allowance = math.inf

    async def write(self, frames: list[Frame]) -> None:
        """Send frames in one message, which must stay below MAX_SOCKET_MESSAGE_BYTES."""
        data = b"".join(_HEADER.pack(kind, id_, len(body)) + body for kind, id_, body in frames)
        try:
            self._tls.write(data)
        except ssl.SSLError:
            raise LinkError(CLOSED) from None
        await self._flush()

    async def read(self) -> Frame:
        plain = self._plain
        while True:
            if len(plain) >= _HEADER.size:
                kind, id_, size = _HEADER.unpack_from(plain)
                if size > MAX_FRAME_BYTES:
                    raise LinkError(MALFORMED)
                if len(plain) >= (end := _HEADER.size + size):
                    body = bytes(plain[_HEADER.size : end])
                    del plain[:end]
                    return kind, id_, body
            if not self._incoming.pending:
                await self._receive()
            try:
                # Room for any one record, so that nothing stays behind inside OpenSSL.
                if not (data := self._tls.read(2**14)):
                    raise LinkError(CLOSED)
                plain += data
            except ssl.SSLWantReadError:
                pass
            except ssl.SSLError:
                raise LinkError(MALFORMED) from None

    async def say(self, message: msgspec.Struct) -> None:
        """Send one message of the greeting."""
        await self.write([(Kind.GREETING, 0, msgspec.msgpack.encode(message))])

    async def hear(self, expected: Any) -> Any:
        """Read one message of the greeting, of this type or union of types."""
        kind, _, body = await self.read()
        if kind != Kind.GREETING:
            raise LinkError(MALFORMED)
        return decode(body, expected)

    async def _flush(self) -> None:
        if data := self._outgoing.read():
            try:
                await self._socket.send_bytes(data)
            except OSError:
                raise LinkError(CLOSED) from None

    async def _receive(self) -> None:
        message = await self._socket.receive()
        if message.type not in (WSMsgType.BINARY, WSMsgType.PING, WSMsgType.PONG):
            raise LinkError(CLOSED)
        self._allowance -= len(message.data) + _BYTES_PER_MESSAGE
        if self._allowance < 0:
            raise LinkError(MALFORMED)
        if message.type is WSMsgType.BINARY:
            self.messages_received += 1
            self._incoming.write(message.data)
        elif message.type is WSMsgType.PING:
            with suppress(OSError):
                await self._socket.pong(message.data)


def decode(body: bytes, expected: Any) -> Any:
    """A message of this type or union of types. Raises LinkError for anything else."""
    try:
        return msgspec.msgpack.decode(body, type=expected)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise LinkError(MALFORMED) from None
