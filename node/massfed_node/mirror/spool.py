"""Where a mirror's download waits, so that it needs neither memory nor a lock on the store."""

import os
import pickle
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from massfed_node.store.columns import Entry
from massfed_node.store.store import Store

_PAGE_RECORDS = 10_000
_MANIFEST = "(library, accession, sha256, PRIMARY KEY (library, accession)) WITHOUT ROWID"
_SCHEMA = f"""
    CREATE TABLE listed {_MANIFEST};
    CREATE TABLE held {_MANIFEST};
    CREATE TABLE fetched (sha256 PRIMARY KEY, position) WITHOUT ROWID;
    CREATE VIEW differing AS
        SELECT listed.*, position FROM listed
        LEFT JOIN held USING (library, accession)
        LEFT JOIN fetched ON fetched.sha256 = listed.sha256
        WHERE held.sha256 IS NOT listed.sha256;
"""


class Spool:
    """The origin's manifests (`listed`), the store's (`held`), and the records fetched so far.

    The records go to a file in `folder`, which has room for a store where a temporary folder may
    not. The system deletes the files when the process ends, however it does.
    """

    def __init__(self, folder: Path) -> None:
        self._entries = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._db = sqlite3.connect("")
        self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()
        self._entries.close()

    def forget_manifests(self) -> None:
        self._db.executescript("DELETE FROM listed; DELETE FROM held")

    def note_listed(self, library: str, manifest: Iterable[tuple[str, bytes]]) -> None:
        """Keep the origin's manifest of a library."""
        rows = ((library.casefold(), *row) for row in manifest)
        self._db.executemany("INSERT INTO listed VALUES (?, ?, ?)", rows)

    def note_held(self, store: Store, library: str) -> None:
        """Keep the store's manifest of a library, in place of an earlier one.

        A damaged record is noted without its hash, so that it is fetched again.
        """
        key, after, damaged = library.casefold(), "", store.damaged(library)
        self._db.execute("DELETE FROM held WHERE library = ?", [key])
        while page := store.manifest(library, after, _PAGE_RECORDS):
            rows = ((key, name, None if name in damaged else sha256) for name, sha256 in page)
            self._db.executemany("INSERT INTO held VALUES (?, ?, ?)", rows)
            after = page[-1][0]

    def count_missing(self) -> int:
        """How many records are still to be fetched."""
        query = "SELECT count(*) FROM differing WHERE position IS NULL"
        return int(self._db.execute(query).fetchone()[0])

    def missing(self, library: str, after: str, limit: int) -> list[tuple[str, bytes]]:
        """The accessions and hashes of the next records to fetch."""
        return self._db.execute(
            """SELECT accession, sha256 FROM differing
               WHERE library = ? AND accession > ? AND position IS NULL
               ORDER BY accession LIMIT ?""",
            [library.casefold(), after, limit],
        ).fetchall()

    def add(self, entry: Entry) -> None:
        position = self._entries.seek(0, os.SEEK_END)
        pickle.dump(entry, self._entries)
        row = [entry.columns["sha256"], position]
        self._db.execute("INSERT OR REPLACE INTO fetched VALUES (?, ?)", row)

    def surplus(self, library: str) -> Iterator[str]:
        """The accessions that the store has in a library, and the origin has not."""
        listing = """SELECT accession FROM held LEFT JOIN listed USING (library, accession)
                     WHERE library = ? AND listed.sha256 IS NULL"""
        return (accession for (accession,) in self._db.execute(listing, [library.casefold()]))

    def entries(self, library: str) -> Iterator[Entry | None]:
        """The records to add or replace in a library. None stands for one not yet fetched."""
        listing = "SELECT position FROM differing WHERE library = ? ORDER BY accession"
        for (position,) in self._db.execute(listing, [library.casefold()]):
            if position is None:
                yield None
            else:
                self._entries.seek(position)
                yield pickle.load(self._entries)
