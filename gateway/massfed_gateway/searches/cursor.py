"""A cursor: the position of a page's last hit, tied to its query."""

import base64
import hashlib
from typing import NamedTuple

import msgspec

from massfed.api.record_search import RecordQuery
from massfed.errors import InputError
from massfed_protos.record_search import Position

_MAX_RANK = 2**32 - 1


class _Packed(NamedTuple):
    digest: bytes
    own: Position
    upstream: Position | None = None


class Cursor(NamedTuple):
    """How far a record search has got. None is its start."""

    own: Position | None = None
    """Every item up to here has been shown."""
    upstream: Position | None = None
    """The last of the upstreams' items up to there, which tells them nothing of another's."""


def write_cursor(query: RecordQuery, cursor: Cursor) -> str:
    """The `next_cursor` of a page."""
    packed = msgspec.msgpack.encode((_digest(query), *filter(None, cursor)))
    return base64.urlsafe_b64encode(packed).decode().rstrip("=")


def read_cursor(query: RecordQuery) -> Cursor:
    """Where the query's page starts.

    Raises InputError for a cursor that is damaged or another query's.
    """
    if query.cursor is None:
        return Cursor()
    try:
        packed = base64.urlsafe_b64decode(query.cursor + "==")
        digest, own, upstream = msgspec.msgpack.decode(packed, type=_Packed)
        cursor = Cursor(own, upstream)
    except (ValueError, msgspec.DecodeError):
        cursor = Cursor()
    if not cursor.own or not all(0 <= each.rank <= _MAX_RANK for each in cursor if each):
        raise InputError("is not the `next_cursor` of an answer", field="cursor")
    if digest != _digest(query):
        cause = "belongs to another query; between pages only `limit` and `strict` may change"
        raise InputError(cause, field="cursor")
    return cursor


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
