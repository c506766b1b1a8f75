"""Messages over a tunnel: whole, small ones first, bounded, and never over a dead link."""

import asyncio
import random

import pytest

from massfed_protos.joining import channel as channel_module
from massfed_protos.joining.channel import Channel
from massfed_protos.joining.messages import Kind
from massfed_protos.joining.outbox import MAX_PARTIAL_BYTES, Outbox
from massfed_protos.joining.tunnel import MAX_FRAME_BYTES

PIECE = bytes(MAX_FRAME_BYTES)


class Wire:
    """Stands in for one end of a tunnel."""

    def __init__(self):
        self.inbox, self.messages_received, self.other = asyncio.Queue(), 0, None

    def lift_limit(self):
        pass

    async def write(self, frames):
        for frame in frames if self.other else ():
            self.other.inbox.put_nowait(frame)

    async def read(self):
        frame = await self.inbox.get()
        self.messages_received += 1
        return frame


async def test_messages_of_any_size_arrive_whole_unless_withdrawn():
    left, right = Wire(), Wire()
    left.other, right.other = right, left
    sender, receiver, arrived = Channel(left), Channel(right), {}
    sizes = [3 * 2**20, 0, 1, len(PIECE), len(PIECE) + 1, 2 * len(PIECE), 100_000]
    messages = {n: random.Random(n).randbytes(size) for n, size in enumerate(sizes, 1)}

    def deliver(kind, number, body):
        arrived[number] = body
        sender.withdraw(99)
        if len(arrived) == len(messages):
            sender.close("done")
            receiver.close("done")

    for number, body in {99: bytes(2**20), **messages}.items():
        sender.send(Kind.REPLY, number, body)
    assert await asyncio.gather(sender.run(deliver), receiver.run(deliver)) == ["done"] * 2
    assert arrived == messages and list(arrived)[-1] == 1 and sender.is_flushed


def test_a_large_message_waits_for_acknowledgements_and_a_small_one_does_not():
    outbox = Outbox()
    outbox.put(Kind.REPLY, 1, bytes(2**20))
    assert len([frame for frames in iter(outbox.take, []) for frame in frames]) == 3
    outbox.put(Kind.REPLY, 2, b"probe")
    assert outbox.take() == [(Kind.REPLY, 2, b"probe")]
    outbox.acknowledge()
    assert outbox.take()[0] == (Kind.PIECE, 1, PIECE)


@pytest.mark.parametrize(
    "frames",
    [
        [(Kind.PIECE, 1, b"short")],
        [(Kind.PIECE, 1, PIECE)] * 1100,
        [(Kind.PIECE, n % 5, PIECE) for n in range(MAX_PARTIAL_BYTES // len(PIECE) + 1)],
    ],
)
async def test_more_than_a_sound_peer_sends_ends_the_connection(frames):
    wire = Wire()
    for frame in frames:
        wire.inbox.put_nowait(frame)
    assert "malformed" in await Channel(wire).run(print)


async def test_a_silent_link_ends(monkeypatch):
    monkeypatch.setattr(channel_module, "KEEPALIVE_SECONDS", 0.001)
    assert await Channel(Wire()).run(print) == "the connection fell silent"
