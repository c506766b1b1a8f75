"""A cursor: the position of a page's last hit, tied to its query."""

import base64
import hashlib

import msgspec

from massfed.api.record_search import RecordQuery
from massfed.errors import InputError
from massfed_protos.record_search import Position

_MAX_RANK = 2**32 - 1


def write_cursor(query: RecordQuery, last: Position) -> str:
    """The `next_cursor` of a page whose last hit is at `last`."""
    packed = msgspec.msgpack.encode((_digest(query), last))
    return base64.urlsafe_b64encode(packed).decode().rstrip("=")


def read_cursor(query: RecordQuery) -> Position | None:
    """The position after which the query's page starts, or None for the first page.

    Raises InputError for a cursor that is damaged or another query's.
    """
    if query.cursor is None:
        return None
    try:
        packed = base64.urlsafe_b64decode(query.cursor + "==")
        digest, last = msgspec.msgpack.decode(packed, type=tuple[bytes, Position])
    except (ValueError, msgspec.DecodeError):
        last = None
    if last is None or not 0 <= last.rank <= _MAX_RANK:
        raise InputError("is not the `next_cursor` of an answer", field="cursor")
    if digest != _digest(query):
        cause = "belongs to another query; between pages only `limit` and `strict` may change"
        raise InputError(cause, field="cursor")
    return last


def _digest(query: RecordQuery) -> bytes:
    """A short hash that ties a cursor to its query.

    It covers only what differs from the defaults, so that a cursor outlives the arrival of new
    fields.
    """
    defaults = RecordQuery().applied()
    chosen = {
        name: value
        for name, value in query.applied().items()
        if value != defaults[name] and name not in ("limit", "cursor", "strict")
    }
    return hashlib.blake2b(msgspec.json.encode(chosen), digest_size=6).digest()
