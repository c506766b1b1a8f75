"""The WebSocket route that nodes dial. It needs no sign-in, as each caller proves a key."""

import asyncio
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import msgspec
from aiohttp import web

from massfed.cache import LruCache
from massfed_gateway.federation.diagnosis import check_libraries
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.joining_key import JoiningKey
from massfed_gateway.federation.member import Member
from massfed_gateway.joining.invited_nodes import InvitedNodes, Seat
from massfed_gateway.middleware.clients import ClientResolver
from massfed_protos.joining.channel import Channel
from massfed_protos.joining.messages import (
    GREETING_SECONDS,
    JOIN_PATH,
    Challenge,
    Findings,
    Hello,
    Inquiry,
    Kind,
    LinkError,
    Refusal,
    Standing,
    Welcome,
)
from massfed_protos.joining.tunnel import MAX_SOCKET_MESSAGE_BYTES, Tunnel

log = logging.getLogger(__name__)

MAX_STRANGERS = 512
"""Connections that have not yet proved a key."""
MAX_STRANGERS_OF_CLIENT = 32
RELOAD_SECONDS = 2.0
"""How long a caller with an unknown invitation waits, in case the registry has only just got it."""
_STANDING_SECONDS = 0.5
_TWIN = Refusal("another node is connected with this credential; stop one of the two", False)


class JoinRoute:
    """Greets each caller, and then lets the node's link use the connection."""

    def __init__(
        self, nodes: InvitedNodes, federation: Federation, clients: ClientResolver
    ) -> None:
        self._nodes = nodes
        self._federation = federation
        self._clients = clients
        self._strangers: Counter[str] = Counter()
        self._refusals = LruCache[str, bool](1024)

    def add_to(self, app: web.Application) -> None:
        app.router.add_get(JOIN_PATH, self._handle, allow_head=False)

    async def _handle(self, request: web.Request) -> web.StreamResponse:
        socket = web.WebSocketResponse(
            autoping=False, autoclose=False, compress=False, max_msg_size=MAX_SOCKET_MESSAGE_BYTES
        )
        if not socket.can_prepare(request):
            raise web.HTTPUpgradeRequired(text="nodes connect here, with a WebSocket")
        try:
            with self._as_stranger(request):
                await _wait_for(lambda: self._nodes.tls is not None)
                if self._nodes.tls is None:
                    raise web.HTTPConflict(text="this gateway has invited no node")
                key, context = self._nodes.tls
                await socket.prepare(request)
                tunnel, nonce = Tunnel(socket, context), os.urandom(32)
                async with asyncio.timeout(GREETING_SECONDS):
                    await tunnel.handshake()
                    await tunnel.say(Challenge(nonce))
                    caller: Hello | Inquiry = await tunnel.hear(Hello | Inquiry)
                await _wait_for(lambda: caller.invitation in self._nodes.seats)
            if isinstance(caller, Inquiry):
                await tunnel.say(await self._findings(caller, key, nonce))
            else:
                await self._receive_node(tunnel, caller, key, nonce)
        except (LinkError, TimeoutError):
            pass
        if socket.prepared:
            with suppress(TimeoutError):
                async with asyncio.timeout(0.5):
                    await socket.close()
        # Bytes that a dead peer has not taken would keep the socket open.
        if request.transport and request.transport.get_write_buffer_size():
            request.transport.abort()
        return socket

    @contextmanager
    def _as_stranger(self, request: web.Request) -> Iterator[None]:
        client, strangers = self._clients.of(request).address, self._strangers
        is_full = strangers.total() >= MAX_STRANGERS or strangers[client] >= MAX_STRANGERS_OF_CLIENT
        if is_full or self._nodes.is_closed:
            raise web.HTTPServiceUnavailable(text="too many are connecting; try again in a moment")
        strangers[client] += 1
        try:
            yield
        finally:
            strangers[client] -= 1
            if not strangers[client]:
                del strangers[client]

    async def _receive_node(
        self, tunnel: Tunnel, hello: Hello, key: JoiningKey, nonce: bytes
    ) -> None:
        answer = self._nodes.admit(hello, key, nonce)
        seat = self._nodes.seats.get(hello.invitation)
        if seat and isinstance(answer, Refusal):
            self._log_once(f"refused a caller as node {seat.name}: {answer.reason}")
        if seat is None or not isinstance(answer, Welcome) or hello.is_trial:
            return await tunnel.say(answer)
        # The earlier connection is either half dead, or that of a copy of the node.
        if (earlier := seat.link.channel) and not await earlier.is_alive():
            earlier.close("the node has connected anew")
            await _wait_for(lambda: seat.link.channel is not earlier)
        # The registry may have changed during that wait.
        if seat.link.channel or answer != self._nodes.admit(hello, key, nonce):
            return await tunnel.say(_TWIN)
        if self._nodes.is_closed:
            return None
        channel = Channel(tunnel)
        channel.send(Kind.GREETING, 0, msgspec.msgpack.encode(answer))
        reporter = asyncio.create_task(self._report(seat, channel))
        try:
            log.info("node %s disconnected: %s", seat.name, await seat.link.carry(channel))
        finally:
            reporter.cancel()

    def _log_once(self, refusal: str) -> None:
        """A refused node goes on trying."""
        if not self._refusals.get(refusal):
            self._refusals.put(refusal, True)
            log.warning("%s", refusal)

    def _member(self, seat: Seat) -> Member | None:
        members = self._federation.members
        return next((each for each in members if each.entry and each.entry.link is seat.link), None)

    async def _report(self, seat: Seat, channel: Channel) -> None:
        """Put the node to use at once, and keep it told of what it may serve."""
        sent = probed = None
        while True:
            if (member := self._member(seat)) and (entry := member.entry):
                if member is not probed:
                    await (probed := member).probe(self._federation.deadline)
                standing = Standing(
                    None if entry.libraries is None else list(entry.libraries),
                    None if entry.contributors is None else list(entry.contributors),
                    None if member.info.status == "ok" else member.info.reason,
                    list(member.info.waiting),
                )
                if standing != sent:
                    channel.send(Kind.STANDING, 0, msgspec.msgpack.encode(sent := standing))
            await asyncio.sleep(_STANDING_SECONDS)

    async def _findings(self, asked: Inquiry, key: JoiningKey, nonce: bytes) -> Findings | Refusal:
        if not key.has_signed(asked.proof, "inquiry", nonce.hex()):
            return Refusal("only a holder of the gateway's key may ask")
        seat = self._nodes.seats.get(asked.invitation)
        if seat is None or (member := self._member(seat)) is None:
            return Refusal(
                "the gateway does not know this invitation; does it serve this registry?"
            )
        if seat.link.channel is None:
            return Findings("away" if seat.link.has_joined else "invited")
        await member.probe(self._federation.deadline)
        steps = await check_libraries(member)
        return Findings("connected", [(s.subject, s.passed, s.detail, s.is_warning) for s in steps])


async def _wait_for(condition: Callable[[], bool]) -> None:
    """Wait until the condition holds, for RELOAD_SECONDS at most."""
    for _ in range(int(RELOAD_SECONDS / 0.05)):
        if condition():
            return
        await asyncio.sleep(0.05)
