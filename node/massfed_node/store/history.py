"""Earlier versions of records, and bringing them back."""

from typing import NamedTuple

from massfed.errors import MassfedError, NotFoundError
from massfed.records.reader import parse_record
from massfed.text import shorten
from massfed_node.store.listing import Library, get_library, library_or_none, words_condition
from massfed_node.store.store import Store
from massfed_node.store.writer import REMOVED_WITH_LIBRARY, WHEN_DAMAGED, StoreWriter

_COLUMNS = "id, accession, library, private, ended, action"
_GONE = """id IN (SELECT max(id) FROM history GROUP BY accession) AND NOT EXISTS (
    SELECT 1 FROM records WHERE collection = 'measured' AND accession = history.accession)"""


class Version(NamedTuple):
    """A text that is no longer current, and where it was until then."""

    id: int
    accession: str
    library: str
    private: bool
    ended: str
    """In ISO 8601 and UTC."""
    action: str

    @property
    def is_damaged(self) -> bool:
        return self.action.endswith(WHEN_DAMAGED)


class WouldPublishError(MassfedError):
    """What was private would become public, and the user has not asked for that."""


def versions(store: Store, accession: str) -> list[Version]:
    """A record's earlier versions, newest first. Version 1, as users count, is the last."""
    query = f"SELECT {_COLUMNS} FROM history WHERE accession = ? ORDER BY id DESC"
    return [Version(*row) for row in store.db.execute(query, [accession])]


def get_version(store: Store, accession: str, number: int | None = None) -> Version:
    """An earlier version by its number, from 1 for the oldest. Without a number, the newest."""
    earlier = versions(store, accession)
    if not earlier:
        raise NotFoundError(f"the store has no earlier version of '{shorten(accession, 130)}'")
    if number is not None and not 1 <= number <= len(earlier):
        raise NotFoundError(f"the earlier versions of {accession} run from 1 to {len(earlier)}")
    return earlier[-number if number else 0]


def version_text(store: Store, version: Version) -> bytes:
    query = "SELECT text FROM history WHERE id = ?"
    return bytes(store.db.execute(query, [version.id]).fetchone()[0])


def is_earlier_version(store: Store, accession: str, text: bytes) -> bool:
    query = "SELECT 1 FROM history WHERE accession = ? AND text = ?"
    return store.db.execute(query, [accession, text]).fetchone() is not None


def removed_records(store: Store, text: str = "") -> list[Version]:
    """The last version of each removed record that contains these words, the newest first."""
    condition, values = words_condition(text, ("accession", "library", "CAST(text AS TEXT)"))
    query = f"SELECT {_COLUMNS} FROM history WHERE {_GONE} AND {condition} ORDER BY id DESC"
    return [Version(*row) for row in store.db.execute(query, values)]


def removed_libraries(store: Store) -> dict[str, list[Version]]:
    """The records that went with each removed library and have not come back."""
    libraries: dict[str, list[Version]] = {}
    for version in removed_records(store):
        if version.action == REMOVED_WITH_LIBRARY:
            libraries.setdefault(version.library, []).append(version)
    return libraries


def restore_record(
    store: Store, accession: str, number: int | None = None, publish: bool = False
) -> Library:
    """Make an earlier version current, in the library where the record is or last was.

    Raises WouldPublishError if it was private and that library is public, unless `publish`.
    """
    with store.write() as writer:
        version, last = get_version(store, accession, number), get_version(store, accession)
        if version.is_damaged:
            raise MassfedError(f"that version of {accession} is damaged; import its file again")
        present = writer.library_of(accession)
        private = version.private or (present is None and last.private)
        target = _target_library(store, writer, present or last.library, private, publish)
        writer.put(parse_record(version_text(store, version)), target, by_hand=True)
    return get_library(store, target)


def restore_library(store: Store, name: str, publish: bool = False) -> tuple[Library, int]:
    """Bring back the records that were removed with a library, and count them."""
    with store.write() as writer:
        removed = [
            version
            for library, lost in removed_libraries(store).items()
            for version in lost
            if library.casefold() == name.casefold()
        ]
        if not removed:
            raise NotFoundError(f"no records went with a library '{shorten(name)}'")
        private = any(version.private for version in removed)
        target = _target_library(store, writer, removed[0].library, private, publish)
        for version in removed:
            writer.put(parse_record(version_text(store, version)), target)
    return get_library(store, target), len(removed)


def _target_library(
    store: Store, writer: StoreWriter, name: str, was_private: bool, publish: bool
) -> str:
    """The name of the library to restore into, which is created again if it is gone.

    It comes back private if it, or what it is to hold, was so. Raises WouldPublishError if private
    records would go into a public library, unless `publish`.
    """
    library = library_or_none(store, name)
    if library is None:
        query = "SELECT private FROM history WHERE library = ? ORDER BY id DESC LIMIT 1"
        (ended_private,) = store.db.execute(query, [name]).fetchone()
        return writer.library(name, bool(was_private or ended_private))
    if was_private and not library.private and not publish:
        raise WouldPublishError(f"this was private, and the library {library.name} is public")
    return library.name
