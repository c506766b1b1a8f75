"""Changes to a store, within one transaction."""

import hashlib
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any, Literal

from sqlite_utils import Database

from massfed.api.filters import Collection
from massfed.errors import NotFoundError
from massfed.records.libraries import check_library_name
from massfed.records.merging import Source, merge
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed.text import decode_text, shorten
from massfed_node.store.columns import (
    DERIVATION,
    SUMMARY_COLUMNS,
    Entry,
    entry_of,
    floats,
    row_of,
    summary_of,
)
from massfed_protos.holdings import UNKNOWN_STORE

Outcome = Literal["added", "updated", "unchanged"]

REMOVED_WITH_LIBRARY = "removed with its library"
"""An action in the history, beside `replaced` and `removed`."""


def library_version(hashes: Iterable[bytes]) -> str:
    """A library's version: a hash of its records' hashes, given in accession order.

    It depends on content alone, so a mirror or a backup has the same one.
    """
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:16]


class StoreWriter:
    """Makes the changes of one transaction. `Store.write()` provides it.

    A version of a record that is replaced or removed goes to the history.
    """

    def __init__(self, db: Database) -> None:
        self._db = db
        self._execute = db.conn.execute
        self._private: dict[str, bool] = {
            name: bool(private)
            for name, private in self._execute("SELECT name, is_private FROM libraries")
        }
        self._changed_libraries: set[str] = set()
        self._changed_groups: set[str | None] = set()
        self._origin_times: dict[str, int] = {}
        self.displaced: list[str] = []
        """The accessions at which `put` replaced another compound, or another library's record."""

    def library(self, name: str, private: bool = False) -> str:
        """The stored spelling of a library, which is created if no letter case of it exists."""
        if name in self._private:
            return name
        for known in self._private:
            if known.casefold() == name.casefold():
                return known
        row = {"name": check_library_name(name), "is_private": private, "version": ""}
        self._db.table("libraries").insert(row | {"records": 0, "deprecated": 0})
        self._private[name] = private
        self._changed_libraries.add(name)
        return name

    def is_private(self, library: str) -> bool:
        return any(self._private[n] for n in self._private if n.casefold() == library.casefold())

    def set_private(self, library: str, private: bool) -> None:
        self._require(library)
        self._db.table("libraries").update(library, {"is_private": private})
        self._private[library] = private

    def mark_mirrored(
        self, library: str, origin_id: str = UNKNOWN_STORE, changed_ms: int = 0
    ) -> None:
        """Note whose copy a library is, and when the origin got this version (0: unknown)."""
        self._db.table("libraries").update(library, {"origin_id": origin_id})
        self._origin_times[library] = changed_ms

    def library_of(self, accession: str) -> str | None:
        """The library that holds a record now."""
        stored = self._lookup("measured", accession)
        return str(stored[1]) if stored else None

    def accessions(self, library: str) -> list[str]:
        listing = "SELECT accession FROM records WHERE library = ? AND collection = 'measured'"
        return [accession for (accession,) in self._execute(listing, [library])]

    def put(self, record: Record | Entry, library: str) -> Outcome:
        """Add a record, or replace the one with its accession."""
        library = self.library(library)
        entry = record if isinstance(record, Entry) else entry_of(record)
        stored = self._lookup("measured", entry.accession)
        if stored and stored[1:3] == (library, entry.columns["sha256"]):
            return "unchanged"
        if stored:
            if stored[1] != library or self._compound(stored[0]) != entry.summary.compound:
                self.displaced.append(entry.accession)
            self._move_to_history(stored, "replaced")
        self._insert(entry, library, "measured")
        return "updated" if stored else "added"

    def remove(self, accession: str, action: str = "removed") -> None:
        stored = self._lookup("measured", accession)
        if stored is None:
            raise NotFoundError(f"the store has no record {shorten(accession)}")
        self._move_to_history(stored, action)

    def remove_library(self, library: str) -> None:
        self._require(library)
        for accession in self.accessions(library):
            self.remove(accession, REMOVED_WITH_LIBRARY)
        self._merge_changed_groups()
        self._db.table("libraries").delete(library)
        del self._private[library]
        self._changed_libraries.discard(library)

    def derive_again(self) -> None:
        """Work out every column and merged record anew from the texts."""
        listing = "SELECT id, collection, library FROM records"
        for id_, collection, library in self._execute(listing).fetchall():
            text = self._text(id_)
            self._delete(id_)
            if collection == "measured":
                self._insert(entry_of(parse_record(text)), library, "measured")
        self._db.table("meta").upsert({"key": "derivation", "value": DERIVATION}, pk="key")

    def finish(self) -> None:
        """Bring merged records, counts and versions in line with the changes."""
        self._merge_changed_groups()
        listing = """SELECT deprecated, sha256 FROM records
                     WHERE library = ? AND collection = 'measured' ORDER BY accession"""
        for library in self._changed_libraries:
            rows = self._execute(listing, [library]).fetchall()
            deprecated = sum(row[0] for row in rows)
            version = library_version(row[1] for row in rows)
            # A change is later than the one before it, even if the clock has been set back.
            self._execute(
                """UPDATE libraries SET changed_ms = max(?, changed_ms + 1)
                   WHERE name = ? AND version != ?""",
                [time.time_ns() // 10**6, library, version],
            )
            counts = {"records": len(rows) - deprecated, "deprecated": deprecated}
            self._db.table("libraries").update(library, counts | {"version": version})
        for library, changed_ms in self._origin_times.items():
            self._execute(
                """UPDATE libraries
                   SET changed_ms = coalesce(nullif(?, 0), nullif(changed_ms, 0), ?)
                   WHERE name = ?""",
                [changed_ms, time.time_ns() // 10**6, library],
            )

    def _require(self, library: str) -> None:
        if library not in self._private:
            raise NotFoundError(f"the store has no library {shorten(library)}")

    def _lookup(self, collection: Collection, accession: str) -> tuple[Any, ...] | None:
        """A record's `(id, library, sha256, merged_into, accession)`, if it exists."""
        row: tuple[Any, ...] | None = self._execute(
            """SELECT id, library, sha256, merged_into, accession FROM records
               WHERE collection = ? AND accession = ?""",
            [collection, accession],
        ).fetchone()
        return row

    def _compound(self, id_: int) -> str:
        query = f"SELECT {', '.join(SUMMARY_COLUMNS)} FROM records WHERE id = ?"
        return summary_of(self._execute(query, [id_]).fetchone()).compound

    def _text(self, id_: int) -> bytes:
        return bytes(self._execute("SELECT text FROM texts WHERE id = ?", [id_]).fetchone()[0])

    def _insert(self, entry: Entry, library: str, collection: Collection) -> None:
        # Plain SQL: Table.insert looks the schema up for every row.
        row = row_of(entry, library, collection)
        insert = f"INSERT INTO records ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        id_ = self._execute(insert, list(row.values())).lastrowid
        self._execute("INSERT INTO texts (id, text) VALUES (?, ?)", [id_, entry.data])
        if collection == "measured":
            self._changed_libraries.add(library)
            self._changed_groups.add(row["merged_into"])

    def _delete(self, id_: int) -> None:
        self._execute("DELETE FROM texts WHERE id = ?", [id_])
        self._execute("DELETE FROM records WHERE id = ?", [id_])

    def _move_to_history(self, stored: tuple[Any, ...], action: str) -> None:
        """Move a record, given as its `_lookup` row, to the history."""
        id_, library, _, group, accession = stored
        ended = datetime.now(UTC).isoformat(timespec="seconds")
        self._execute(
            """INSERT INTO history (accession, library, private, ended, action, text)
               VALUES (?, ?, ?, ?, ?, ?)""",
            [accession, library, self._private[library], ended, action, self._text(id_)],
        )
        self._delete(id_)
        self._changed_libraries.add(library)
        self._changed_groups.add(group)

    def _merge_changed_groups(self) -> None:
        """Rebuild or delete each merged record whose source records have changed."""
        listing = f"""SELECT {", ".join(SUMMARY_COLUMNS)}, mz, intensity, id FROM records
                      WHERE merged_into = ? ORDER BY accession"""
        for accession in sorted(filter(None, self._changed_groups)):
            if outdated := self._lookup("merged", accession):
                self._delete(outdated[0])
            if rows := self._execute(listing, [accession]).fetchall():
                sources = [Source(summary_of(r), floats(r[-3]), floats(r[-2])) for r in rows]
                merged = merge(accession, sources, decode_text(self._text(rows[0][-1])))
                self._insert(entry_of(merged), sources[0].summary.library, "merged")
        self._changed_groups.clear()
