"""The order in which one end's messages leave, so that small ones pass large ones.

Cutting large messages into pieces is not enough: on a slow link, the buffers of sockets and proxies
would take them all at once, and a probe's reply would wait behind them. So each piece is
acknowledged, and only as many are under way as the link carries without much delay.
"""

import math
import time
from collections import deque
from dataclasses import dataclass

from massfed_protos.joining.messages import Kind
from massfed_protos.joining.tunnel import MAX_FRAME_BYTES, Frame

MAX_PARTIAL_BYTES = 34 * 2**20
"""The size of all the large messages that may be begun and not finished."""

_BATCH_BYTES = 32 * 2**10
_MIN_PIECES, _FIRST_PIECES, _MAX_PIECES = 2, 3, 64
_DELAY_SECONDS = 0.1
"""How much slower than the quickest an acknowledgement may be before the window shrinks."""
_IDLE_SECONDS = 2.0


@dataclass(slots=True)
class _Large:
    kind: int
    data: bytes
    sent: int = 0


class Outbox:
    """The messages that wait to be sent.

    A message with content cancels a large one of the same call number that is still waiting.
    """

    def __init__(self) -> None:
        self.size = 0
        """The bytes of all that wait."""
        self._small: deque[Frame] = deque()
        self._large: dict[int, _Large] = {}
        self._begun_bytes = 0
        self._window = _FIRST_PIECES
        self._unacknowledged: deque[float] = deque()
        self._quickest = math.inf
        self._last_piece_at = 0.0

    def __len__(self) -> int:
        return len(self._small) + len(self._large)

    def put(self, kind: int, id_: int, data: bytes) -> None:
        if data:
            self.withdraw(id_)
        if len(data) <= MAX_FRAME_BYTES:
            self._small.append((kind, id_, data))
        else:
            self._large[id_] = _Large(kind, data)
        self.size += len(data)

    def withdraw(self, id_: int) -> None:
        """Give up the large message of this number, if one waits."""
        if (message := self._large.pop(id_, None)) is not None:
            self.size -= len(message.data)
            if message.sent:
                self._begun_bytes -= len(message.data)
                self._small.append((Kind.DROP, id_, b""))

    def acknowledge(self) -> None:
        """Note that the oldest piece has arrived, and adapt the window to how long that took."""
        if not self._unacknowledged:
            return
        was_full = len(self._unacknowledged) * 2 >= self._window
        seconds = time.monotonic() - self._unacknowledged.popleft()
        self._quickest = min(self._quickest, seconds)
        if seconds > self._quickest + _DELAY_SECONDS:
            self._window = max(self._window - 1, _MIN_PIECES)
        elif was_full:
            self._window = min(self._window + 1, _MAX_PIECES)

    def take(self) -> list[Frame]:
        """The next frames to send: small messages first, and then pieces of the large in turn."""
        frames: list[Frame] = []
        size = 0
        while size < _BATCH_BYTES:
            if self._small:
                frame = self._small.popleft()
                self.size -= len(frame[2])
            elif self._large and (piece := self._next_piece()):
                frame = piece
            else:
                break
            frames.append(frame)
            size += len(frame[2]) + 8
        return frames

    def _next_piece(self) -> Frame | None:
        now = time.monotonic()
        if not self._unacknowledged and now - self._last_piece_at > _IDLE_SECONDS:
            # The link may have changed since it was measured.
            self._window, self._quickest = _FIRST_PIECES, math.inf
        if len(self._unacknowledged) >= self._window:
            return None
        room = MAX_PARTIAL_BYTES - self._begun_bytes
        id_ = next(n for n, each in self._large.items() if each.sent or len(each.data) <= room)
        message = self._large.pop(id_)
        if not message.sent:
            self._begun_bytes += len(message.data)
        piece = message.data[message.sent : message.sent + MAX_FRAME_BYTES]
        message.sent += len(piece)
        self._unacknowledged.append(now)
        self._last_piece_at = now
        if message.sent < len(message.data):
            self._large[id_] = message
            return Kind.PIECE, id_, piece
        self._begun_bytes -= len(message.data)
        self.size -= len(message.data)
        return message.kind, id_, piece
