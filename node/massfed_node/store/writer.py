"""Changes to a store, within one transaction."""

import secrets
import time
from datetime import UTC, datetime
from typing import Any, Literal

from sqlite_utils import Database

from massfed.api.filters import Collection
from massfed.errors import NotFoundError
from massfed.records.libraries import check_library_name
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed.text import shorten
from massfed_node.store.columns import (
    DERIVATION,
    SUMMARY_COLUMNS,
    Entry,
    entry_of,
    row_of,
    summary_of,
)
from massfed_node.store.derived import has_row, has_sound_merged, merged_entry, sound_text_of
from massfed_node.store.entry_files import files_of_entry
from massfed_node.store.integrity import TEXT, library_totals
from massfed_protos.holdings import UNKNOWN_STORE

Outcome = Literal["added", "updated", "unchanged", "repaired"]

REMOVED_WITH_LIBRARY = "removed with its library"
"""An action in the history, beside `replaced` and `removed`."""
EDITED = "edited"
"""The action when the owner changes a library file's entry, which an import then respects."""
WHEN_DAMAGED = " when damaged"
"""Ends the action of a text that no longer matched its hash, and so is never restored."""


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

    def set_private(self, library: str, private: bool, withheld: bool = False) -> None:
        """Hide or show a library. `withheld` says that a mirror hides it, and may show it again."""
        self._require(library)
        self._db.table("libraries").update(library, {"is_private": private, "withheld": withheld})
        self._private[library] = private

    def mark_mirrored(
        self, library: str, origin_id: str = UNKNOWN_STORE, changed_ms: int = 0, address: str = ""
    ) -> None:
        """Note whose copy a library is, and when the origin got this version (0: unknown)."""
        self._db.table("libraries").update(
            library, {"origin_id": origin_id, "origin_address": address}
        )
        self._origin_times[library] = changed_ms

    def library_of(self, accession: str) -> str | None:
        """The library that holds a record now."""
        stored = self._lookup("measured", accession)
        return str(stored[1]) if stored else None

    def accessions(self, library: str) -> list[str]:
        listing = "SELECT accession FROM records WHERE library = ? AND collection = 'measured'"
        return [accession for (accession,) in self._execute(listing, [library])]

    def put(self, record: Record | Entry, library: str, by_hand: bool = False) -> Outcome:
        """Add a record, or replace the one with its accession, or repair that if it is damaged."""
        library = self.library(library)
        entry = record if isinstance(record, Entry) else entry_of(record)
        stored = self._lookup("measured", entry.accession)
        if stored and stored[1:3] == (library, entry.columns["sha256"]):
            return "repaired" if self._repair(stored, entry) else "unchanged"
        if stored:
            if stored[1] != library or self._compound(stored[0]) != entry.summary.compound:
                self.displaced.append(entry.accession)
            is_edit = by_hand and files_of_entry(self._db.conn, stored[1], entry.accession)
            self._move_to_history(stored, EDITED if is_edit else "replaced")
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
        """Work out every column and merged record anew. A damaged text keeps its row and hash."""
        listing = "SELECT id, collection, library, merged_into FROM records"
        for id_, collection, library, group in self._execute(listing).fetchall():
            if collection == "merged":
                self._delete(id_)
            elif (text := sound_text_of(self._db.conn, id_)) is None:
                self._changed_groups.add(group)
            else:
                self._delete(id_)
                self._insert(entry_of(parse_record(text)), library, "measured")
        self._db.table("meta").upsert({"key": "derivation", "value": DERIVATION}, pk="key")

    def derive_record(self, accession: str) -> None:
        """Work out one record's columns anew, if its text is sound."""
        stored = self._lookup("measured", accession)
        if stored and (text := sound_text_of(self._db.conn, stored[0])):
            self._repair(stored, entry_of(parse_record(text)))

    def merge_again(self, accession: str) -> None:
        """Have `finish` rebuild this merged record."""
        self._changed_groups.add(accession)

    def count_again(self, library: str) -> None:
        """Have `finish` work out this library's counts and version anew."""
        self._changed_libraries.add(library)

    def outdate_snapshots(self) -> None:
        """Have the index rebuilt although no library's version changes."""
        self._db.table("meta").upsert({"key": "repair", "value": secrets.token_hex(4)}, pk="key")

    def _repair(self, stored: tuple[Any, ...], entry: Entry) -> bool:
        """Store a record anew if it or its merged record is damaged, and say whether it was."""
        id_, library, _, group, _ = stored
        connection = self._db.conn
        if has_row(connection, entry, library, "measured") and has_sound_merged(connection, group):
            return False
        self._delete(id_)
        self._insert(entry, library, "measured")
        self._changed_groups.add(group)
        self.outdate_snapshots()
        return True

    def finish(self) -> None:
        """Bring merged records, counts and versions in line with the changes."""
        self._merge_changed_groups()
        for library in self._changed_libraries:
            records, deprecated, version = library_totals(self._db.conn, library)
            # A change is later than the one before it, even if the clock has been set back.
            self._execute(
                """UPDATE libraries SET changed_ms = max(?, changed_ms + 1)
                   WHERE name = ? AND version != ?""",
                [time.time_ns() // 10**6, library, version],
            )
            counts = {"records": records, "deprecated": deprecated}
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

    def _insert(self, entry: Entry, library: str, collection: Collection) -> None:
        # Plain SQL: Table.insert looks the schema up for every row.
        row = row_of(entry, library, collection)
        insert = f"INSERT INTO records ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        id_ = self._execute(insert, list(row.values())).lastrowid
        self._execute("REPLACE INTO texts (id, text) VALUES (?, ?)", [id_, entry.data])
        if collection == "measured":
            self._changed_libraries.add(library)
            self._changed_groups.add(row["merged_into"])

    def _delete(self, id_: int) -> None:
        self._execute("DELETE FROM texts WHERE id = ?", [id_])
        self._execute("DELETE FROM records WHERE id = ?", [id_])

    def _move_to_history(self, stored: tuple[Any, ...], action: str) -> None:
        """Move a record, given as its `_lookup` row, to the history."""
        id_, library, _, group, accession = stored
        if (text := sound_text_of(self._db.conn, id_)) is None:
            remains = self._execute(f"SELECT {TEXT} FROM texts WHERE id = ?", [id_]).fetchone()
            text, action = remains[0] if remains else b"", action + WHEN_DAMAGED
        ended = datetime.now(UTC).isoformat(timespec="seconds")
        self._execute(
            """INSERT INTO history (accession, library, private, ended, action, text)
               VALUES (?, ?, ?, ?, ?, ?)""",
            [accession, library, self._private[library], ended, action, text],
        )
        self._delete(id_)
        self._changed_libraries.add(library)
        self._changed_groups.add(group)

    def _merge_changed_groups(self) -> None:
        """Rebuild or delete each merged record whose source records have changed."""
        for accession in sorted(filter(None, self._changed_groups)):
            if outdated := self._lookup("merged", accession):
                self._delete(outdated[0])
            if merged := merged_entry(self._db.conn, accession):
                self._insert(*merged, "merged")
        self._changed_groups.clear()
