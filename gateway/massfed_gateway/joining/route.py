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
from massfed_gateway.joining.invited_nodes import InvitedNode, InvitedNodes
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

MAX_UNAUTHENTICATED = 512
"""Connections that have not yet proved a key."""
MAX_UNAUTHENTICATED_PER_CLIENT = 32
RELOAD_SECONDS = 2.0
"""How long a caller with an unknown invitation waits, in case the registry has only just got it."""
_STANDING_SECONDS = 0.5
_DUPLICATE = Refusal("another node is connected with this credential; stop one of the two", False)


class JoinRoute:
    """Greets each caller, and then lets the node's link use the connection."""

    def __init__(
        self, nodes: InvitedNodes, federation: Federation, clients: ClientResolver
    ) -> None:
        self._nodes = nodes
        self._federation = federation
        self._clients = clients
        self._unauthenticated: Counter[str] = Counter()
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
            with self._count_unauthenticated(request):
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
                await _wait_for(lambda: caller.invitation in self._nodes.by_invitation)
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
        # A TLS transport that has closed raises AttributeError when asked.
        with suppress(AttributeError):
            if request.transport and request.transport.get_write_buffer_size():
                request.transport.abort()
        return socket

    @contextmanager
    def _count_unauthenticated(self, request: web.Request) -> Iterator[None]:
        """Count a connection while the block runs, or refuse it if there are too many."""
        client, counts = self._clients.of(request).address, self._unauthenticated
        is_full = (
            counts.total() >= MAX_UNAUTHENTICATED
            or counts[client] >= MAX_UNAUTHENTICATED_PER_CLIENT
        )
        if is_full or self._nodes.is_closed:
            raise web.HTTPServiceUnavailable(text="too many are connecting; try again in a moment")
        counts[client] += 1
        try:
            yield
        finally:
            counts[client] -= 1
            if not counts[client]:
                del counts[client]

    async def _receive_node(
        self, tunnel: Tunnel, hello: Hello, key: JoiningKey, nonce: bytes
    ) -> None:
        """Answer a node's greeting and, if it is let in, carry calls until it disconnects."""
        answer = self._nodes.admit(hello, key, nonce)
        node = self._nodes.by_invitation.get(hello.invitation)
        if node and isinstance(answer, Refusal):
            self._log_once(f"refused a caller as node {node.name}: {answer.reason}")
        if node is None or not isinstance(answer, Welcome) or hello.is_trial:
            return await tunnel.say(answer)
        # The earlier connection is either half dead, or that of a copy of the node.
        if (earlier := node.link.channel) and not await earlier.is_alive():
            earlier.close("the node has connected anew")
            await _wait_for(lambda: node.link.channel is not earlier)
        # The registry may have changed during that wait.
        if node.link.channel or answer != self._nodes.admit(hello, key, nonce):
            return await tunnel.say(_DUPLICATE)
        if self._nodes.is_closed:
            return None
        channel = Channel(tunnel)
        channel.send(Kind.GREETING, 0, msgspec.msgpack.encode(answer))
        reporter = asyncio.create_task(self._report(node, channel))
        try:
            log.info("node %s disconnected: %s", node.name, await node.link.carry(channel))
        finally:
            reporter.cancel()

    def _log_once(self, refusal: str) -> None:
        """Log a refusal only the first time, as a refused node goes on trying."""
        if not self._refusals.get(refusal):
            self._refusals.put(refusal, True)
            log.warning("%s", refusal)

    def _member(self, node: InvitedNode) -> Member | None:
        members = self._federation.members
        return next((each for each in members if each.entry and each.entry.link is node.link), None)

    async def _report(self, node: InvitedNode, channel: Channel) -> None:
        """Put the node to use at once, and keep it told of what it may serve."""
        sent = probed = None
        while True:
            if (member := self._member(node)) and (entry := member.entry):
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
        """Answer an operator's command that asks how an invited node is."""
        if not key.has_signed(asked.proof, "inquiry", nonce.hex()):
            return Refusal("only a holder of the gateway's key may ask")
        node = self._nodes.by_invitation.get(asked.invitation)
        if node is None or (member := self._member(node)) is None:
            return Refusal(
                "the gateway does not know this invitation; does it serve this registry?"
            )
        if node.link.channel is None:
            return Findings("away" if node.link.has_joined else "invited")
        await member.probe(self._federation.deadline)
        steps = await check_libraries(member)
        return Findings("connected", [(s.subject, s.passed, s.detail, s.is_warning) for s in steps])


async def _wait_for(condition: Callable[[], bool]) -> None:
    """Wait until the condition holds, for RELOAD_SECONDS at most."""
    for _ in range(int(RELOAD_SECONDS / 0.05)):
        if condition():
            return
        await asyncio.sleep(0.05)
