"""Which nodes a gateway asks."""

from msgspec import Struct


class NodeEntry(Struct, frozen=True, kw_only=True):
    name: str
    address: str
    reader_token: str | None = None
