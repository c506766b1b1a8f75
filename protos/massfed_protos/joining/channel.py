"""Whole messages in both directions over a tunnel, for as long as it is alive."""

import asyncio
from collections.abc import Callable
from typing import Any

from massfed_protos.joining.messages import Kind, LinkError
from massfed_protos.joining.outbox import MAX_PARTIAL_BYTES, Outbox
from massfed_protos.joining.tunnel import CLOSED, MALFORMED, MAX_FRAME_BYTES, Tunnel
from massfed_protos.rpc import MAX_MESSAGE_BYTES

KEEPALIVE_SECONDS = 1.0
SILENT_KEEPALIVES = 10
"""A link that brings nothing in the time of this many keepalives is dead."""

_MAX_BYTES = MAX_MESSAGE_BYTES + MAX_FRAME_BYTES
"""The largest message: a request or reply, and room for what travels with it."""
_BUSY_BYTES = 64 * 2**20
_MAX_WAITING_FRAMES = 10_000

Deliver = Callable[[int, int, bytes], None]
"""Takes a message's kind, number and content. It may raise LinkError to end the connection."""


class Channel:
    """Sends messages without waiting, and delivers those that arrive while `run` runs."""

    def __init__(self, tunnel: Tunnel) -> None:
        tunnel.lift_limit()
        self._tunnel = tunnel
        self._outbox = Outbox()
        self._has_work = asyncio.Event()
        self._has_sent = False
        self._ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    @property
    def is_busy(self) -> bool:
        """Whether so much waits to be sent that no further call or reply should be added."""
        return self._outbox.size > _BUSY_BYTES

    @property
    def is_flushed(self) -> bool:
        return not len(self._outbox)

    def send(self, kind: Kind, id_: int = 0, data: bytes = b"") -> None:
        if len(self._outbox) >= _MAX_WAITING_FRAMES:
            self.close("the other end has stopped reading")
        else:
            self._outbox.put(kind, id_, data)
            self._has_work.set()

    def withdraw(self, id_: int) -> None:
        """Stop sending a large message that nobody waits for any more."""
        self._outbox.withdraw(id_)
        self._has_work.set()

    def close(self, reason: str) -> None:
        """Make `run` end."""
        if not self._ended.done():
            self._ended.set_result(reason)

    async def is_alive(self) -> bool:
        """Whether the other end sends anything within two and a half keepalive intervals."""
        seen = self._tunnel.messages_received
        for _ in range(25):
            await asyncio.sleep(KEEPALIVE_SECONDS / 10)
            if self._ended.done() or self._tunnel.messages_received != seen:
                return not self._ended.done()
        return False

    async def run(self, deliver: Deliver) -> str:
        """Carry messages until the connection ends, and return why it did."""
        jobs = (self._read(deliver), self._write(), self._keep_alive())
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            ends: list[asyncio.Future[Any]] = [self._ended, *tasks]
            await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
            for task in filter(asyncio.Task.done, tasks):
                task.result()
        except LinkError as error:
            self.close(str(error))
        finally:
            self.close(CLOSED)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        return self._ended.result()

    async def _write(self) -> None:
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            while frames := self._outbox.take():
                self._has_sent = True
                await self._tunnel.write(frames)

    async def _read(self, deliver: Deliver) -> None:
        partial: dict[int, bytearray] = {}
        while True:
            kind, id_, body = await self._tunnel.read()
            if kind == Kind.RECEIVED:
                self._outbox.acknowledge()
                self._has_work.set()
            elif kind == Kind.DROP:
                partial.pop(id_, None)
            elif kind == Kind.PIECE:
                partial.setdefault(id_, bytearray()).extend(body)
                # Whole pieces only, which bounds the number of messages too.
                if (
                    len(body) < MAX_FRAME_BYTES
                    or len(partial[id_]) > _MAX_BYTES
                    or sum(map(len, partial.values())) > MAX_PARTIAL_BYTES
                ):
                    raise LinkError(MALFORMED)
                self.send(Kind.RECEIVED)
            elif body and id_ in partial:
                self.send(Kind.RECEIVED)
                deliver(kind, id_, b"".join((partial.pop(id_), body)))
            elif kind != Kind.KEEPALIVE:
                deliver(kind, id_, body)

    async def _keep_alive(self) -> None:
        # Rounds are counted, not seconds, so that a pause of this process is not the other's fault.
        silent, seen = 0, self._tunnel.messages_received
        while silent < SILENT_KEEPALIVES:
            await asyncio.sleep(KEEPALIVE_SECONDS)
            if not self._has_sent:
                self.send(Kind.KEEPALIVE)
                await asyncio.sleep(0)
            self._has_sent = False
            silent = silent + 1 if seen == self._tunnel.messages_received else 0
            seen = self._tunnel.messages_received
        raise LinkError("the connection fell silent")
