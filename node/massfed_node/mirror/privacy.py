"""Which copies belong to an origin, and hiding those that it no longer shows in public."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from massfed_node.store.schema import meta_value
from massfed_node.store.store import Store
from massfed_protos.holdings import UNKNOWN_STORE, Holdings


class Copy(NamedTuple):
    """A mirrored library in the store."""

    name: str
    is_private: bool
    is_withheld: bool
    """It was public, and is private only because its origin stopped showing it."""
    origin_id: str
    origin_address: str | None
    """None if release 0.1.0 made the copy, and no run has renewed it since."""
    version: str
    sources: list[str]
    """The ids of the stores that it was read from through a gateway, else that of its origin."""

    @property
    def stores(self) -> set[str]:
        """The ids of the stores that can withdraw it."""
        return {self.origin_id, *self.sources}

    def may_be_from(self, address: str, store_id: str) -> bool:
        """Whether the node at this address, with this store, is its origin or could be."""
        if self.origin_address is None and self.origin_id == UNKNOWN_STORE:
            return True
        return self.origin_address == address or self.origin_id == store_id != UNKNOWN_STORE


def copies(store: Store) -> dict[str, Copy]:
    """The store's mirrored libraries, by their names in lower case."""
    listing = """SELECT name, is_private, withheld, origin_id, origin_address, version
                 FROM libraries WHERE origin_id IS NOT NULL ORDER BY name"""
    found = {}
    for name, private, withheld, origin_id, address, version in store.db.execute(listing):
        sources = meta_value(store.db.conn, _sources_key(name)).split() or [origin_id]
        copy = Copy(name, bool(private), bool(withheld), origin_id, address, version, sources)
        found[name.casefold()] = copy
    return found


def note_sources(store: Store, library: str, store_ids: Sequence[str]) -> None:
    """Keep a copy's `sources`, within a write transaction."""
    key, value = _sources_key(library), " ".join(store_ids)
    store.db.conn.execute("DELETE FROM meta WHERE key = ?", [key])
    if value:
        store.db.conn.execute("INSERT INTO meta (key, value) VALUES (?, ?)", [key, value])


def _sources_key(library: str) -> str:
    return f"sources of {library.casefold()}"


def hide_withdrawn(
    store: Store,
    address: str,
    holdings: Holdings,
    undecided: Collection[str],
    withdrawn: Collection[str],
) -> list[str]:
    """Make private the copies of what this origin no longer shows in public, and name them.

    The last three arguments are those of its `Offer`.
    """

    public = {key for key, library in holdings.libraries.items() if not library.private}

    def is_gone(key: str, copy: Copy) -> bool:
        is_ours = copy.may_be_from(address, holdings.store_id)
        return is_ours and key not in public and key not in undecided

    def exposed() -> list[str]:
        return [
            copy.name
            for key, copy in copies(store).items()
            if not copy.is_private and (key in withdrawn or is_gone(key, copy))
        ]

    if not exposed():
        return []
    with store.write() as writer:
        for name in (names := exposed()):
            writer.set_private(name, True, withheld=True)
    return names
