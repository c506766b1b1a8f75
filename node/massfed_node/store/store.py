"""Reading libraries and records from a store."""

import hashlib
import json
import sqlite3
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from massfed.api.filters import Collection
from massfed.api.nodes import LibraryInfo
from massfed.records.accession import short_accession
from massfed_node.store.connection import StoreConnection
from massfed_node.store.integrity import TEXT, WITH_TEXTS, is_sound, sound_text
from massfed_node.store.schema import meta_value
from massfed_protos.holdings import Holding, Holdings


class StoredRecord(NamedTuple):
    """A record's text, with its accession and the name of its library."""

    accession: str
    library: str
    data: bytes


class Store(StoreConnection):
    """An open store, with the queries that a node answers from."""

    def last_repair(self) -> str:
        """A random token that changes at each repair, since libraries' versions then do not."""
        return meta_value(self.db.conn, "repair")

    def libraries(self) -> list[LibraryInfo]:
        listing = "SELECT name, records, version, is_private FROM libraries ORDER BY name"
        return [
            LibraryInfo(name, records, version, bool(private))
            for name, records, version, private in self.db.execute(listing)
        ]

    def holdings(self) -> Holdings:
        """The store's id and all its libraries, with where and when each got its version."""
        (store_id,) = self.db.execute("SELECT value FROM meta WHERE key = 'id'").fetchone()
        listing = """SELECT name, records, version, is_private, changed_ms, origin_id
                     FROM libraries ORDER BY name"""
        return Holdings.of(
            store_id,
            (
                Holding(name, records, version, bool(private), changed_ms, origin_id or "")
                for name, records, version, private, changed_ms, origin_id in self.db.execute(
                    listing
                )
            ),
        )

    def mirrored(self) -> set[str]:
        """The libraries that are copies of another node's."""
        listing = "SELECT name FROM libraries WHERE origin_id IS NOT NULL"
        return {name for (name,) in self.db.execute(listing)}

    def manifest(self, library: str, after: str = "", limit: int = -1) -> list[tuple[str, bytes]]:
        """`(accession, SHA-256)` of a library's records, deprecated ones too, in order."""
        return self.db.execute(
            """SELECT accession, sha256 FROM records
               WHERE library = ? AND collection = 'measured' AND accession > ?
               ORDER BY accession LIMIT ?""",
            [library, after, limit],
        ).fetchall()

    def damaged(self, library: str) -> set[str]:
        """The accessions of a library's records whose text is missing or changed."""
        rows = self.db.execute(
            f"""SELECT accession, {TEXT}, sha256 FROM {WITH_TEXTS}
                WHERE library = ? AND collection = 'measured'""",
            [library],
        )
        return {accession for accession, text, sha256 in rows if not is_sound(text, sha256)}

    def find(self, accession: str, hidden: Container[str] = ()) -> StoredRecord | None:
        """A live, deprecated or merged record outside the hidden libraries.

        Failing an exact match, an old accession finds the new one and the reverse. A measured
        record comes before a merged one of the same name. Raises DamagedRecordError.
        """
        short = short_accession(accession)
        rows = self.db.execute(
            f"""SELECT accession, library, {TEXT}, sha256 FROM {WITH_TEXTS}
               WHERE short_accession IN (:short, upper(:short))
                 AND (:short = :asked OR accession = :short OR upper(accession) = upper(:asked))
               ORDER BY accession != :asked, accession, collection""",
            {"short": short, "asked": accession},
        ).fetchall()
        return self._first_visible(rows, hidden)

    def find_by_source_id(self, source_id: str, hidden: Container[str] = ()) -> StoredRecord | None:
        """The imported entry with this own id, outside the hidden libraries.

        Of several, the same letter case comes first, then a live one, then the lowest accession.
        Raises DamagedRecordError.
        """
        rows = self.db.execute(
            f"""SELECT accession, library, {TEXT}, sha256 FROM {WITH_TEXTS} WHERE source_id = :id
               ORDER BY source_id != :id COLLATE BINARY, deprecated, accession""",
            {"id": source_id},
        ).fetchall()
        return self._first_visible(rows, hidden)

    def _first_visible(self, rows: list[Any], hidden: Container[str]) -> StoredRecord | None:
        for found, library, text, sha256 in rows:
            if library not in hidden:
                return StoredRecord(found, library, sound_text(self.path, found, text, sha256))
        return None

    def live_rows(self, collection: Collection, *columns: str) -> Iterator[tuple[Any, ...]]:
        return LiveRecords(self.db.conn).live_rows(collection, *columns)


class LiveRecords(NamedTuple):
    """The records that searches see: all of a store's, or those with some ids."""

    connection: sqlite3.Connection
    ids: Sequence[int] | None = None

    def live_rows(self, collection: Collection, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Their columns, in accession order."""
        # The plus keeps SQLite from going through the whole collection's index.
        chosen = "" if self.ids is None else "id IN (SELECT value FROM json_each(:ids)) AND +"
        return self.connection.execute(
            f"""SELECT {", ".join(columns)} FROM records
                WHERE {chosen}collection = :collection AND NOT deprecated ORDER BY accession""",
            {"collection": collection, "ids": json.dumps(self.ids)},
        )


def generation(libraries: Iterable[LibraryInfo | Holding]) -> str:
    """A hash of these libraries' names and versions, which changes when any record does."""
    state = "\n".join(f"{library.name}\n{library.version}" for library in libraries)
    return hashlib.sha256(state.encode()).hexdigest()[:16]
