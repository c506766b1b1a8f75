"""Which copies belong to an origin, and hiding those that it no longer shows in public."""

from typing import NamedTuple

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

    def may_be_from(self, address: str, store_id: str) -> bool:
        """Whether the node at this address, with this store, is its origin or could be."""
        if self.origin_address is None and self.origin_id == UNKNOWN_STORE:
            return True
        return self.origin_address == address or self.origin_id == store_id != UNKNOWN_STORE


def copies(store: Store) -> dict[str, Copy]:
    """The store's mirrored libraries, by their names in lower case."""
    listing = """SELECT name, is_private, withheld, origin_id, origin_address FROM libraries
                 WHERE origin_id IS NOT NULL ORDER BY name"""
    return {
        name.casefold(): Copy(name, bool(private), bool(withheld), *origin)
        for name, private, withheld, *origin in store.db.execute(listing)
    }


def hide_withdrawn(store: Store, address: str, holdings: Holdings) -> list[str]:
    """Make private the copies of what this origin no longer shows in public, and name them."""

    def exposed() -> list[str]:
        public = {key for key, library in holdings.libraries.items() if not library.private}
        return [
            copy.name
            for key, copy in copies(store).items()
            if copy.may_be_from(address, holdings.store_id)
            and not (copy.is_private or key in public)
        ]

    if not exposed():
        return []
    with store.write() as writer:
        for name in (names := exposed()):
            writer.set_private(name, True, withheld=True)
    return names
