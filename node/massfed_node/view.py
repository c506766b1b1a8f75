"""What one caller may see of a snapshot, and how far that is behind the store."""

from dataclasses import dataclass

from msgspec.structs import replace

from massfed.api.nodes import LibraryInfo
from massfed_node.snapshot.snapshot import Snapshot
from massfed_node.store.store import generation
from massfed_protos.holdings import Holdings


@dataclass(frozen=True)
class View:
    """A snapshot as one caller may see it."""

    snapshot: Snapshot
    hidden: frozenset[str]
    """The snapshot's libraries that this caller's searches must leave out."""
    libraries: list[LibraryInfo]
    """The snapshot's libraries that this caller's searches cover."""
    generation: str
    """A hash of their state, which tells nothing of the hidden ones."""
    holdings: Holdings
    """The store's libraries that the caller may see, marked where the snapshot is behind."""
    is_behind: bool


def view_of(snapshot: Snapshot, stored: Holdings, once_private: set[str], reader: bool) -> View:
    """The view of a snapshot, given what the store holds now.

    Removing a library or making it private takes effect at once. One that was private at some
    time since the snapshot (`once_private`) shows only in its present version, as an earlier one
    may hold records that were never meant to be public.
    """
    visible = {e.name: e for e in stored.libraries.values() if reader or not e.private}
    shown = [
        replace(library, private=now.private)
        for library in snapshot.libraries
        if (now := visible.get(library.name))
        and (reader or library.name not in once_private or now.version == library.version)
    ]
    indexed = {library.name: library.version for library in shown}
    holdings = [
        replace(each, unindexed=indexed.get(name) != each.version) for name, each in visible.items()
    ]
    return View(
        snapshot,
        frozenset(library.name for library in snapshot.libraries).difference(indexed),
        shown,
        generation(shown),
        Holdings.of(stored.store_id, holdings),
        any(each.unindexed for each in holdings),
    )
