"""The checks of a store that need no parsing: SQLite's own, hashes, and libraries' totals."""

import hashlib
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from massfed.errors import MassfedError
from massfed_node.store.advice import node_command

TEXT = "CAST(text AS BLOB)"
"""Selects a text as bytes, even if damage has changed its type."""
WITH_TEXTS = "records LEFT JOIN texts USING (id)"


class DamagedRecordError(MassfedError):
    """A stored text is missing, or is not the one that was stored."""

    def __init__(self, store: Path, accession: str) -> None:
        super().__init__(
            f"{store}: the text of {accession} is damaged; "
            f"`{node_command('verify', store)}` says how to repair it"
        )
        self.accession = accession


def is_sound(text: bytes | None, sha256: bytes) -> bool:
    return text is not None and hashlib.sha256(text).digest() == sha256


def sound_text(store: Path, accession: str, text: bytes | None, sha256: bytes) -> bytes:
    """The text, if it matches its hash. Raises DamagedRecordError otherwise."""
    if text is None or not is_sound(text, sha256):
        raise DamagedRecordError(store, accession)
    return text


def library_version(hashes: Iterable[bytes]) -> str:
    """A library's version: a hash of its records' hashes, given in accession order.

    It depends on content alone, so a mirror or a backup has the same one.
    """
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:16]


def library_totals(connection: sqlite3.Connection, library: str) -> tuple[int, int, str]:
    """A library's live and deprecated counts and its version, as its records give them."""
    # Joined by SQLite, which is several times as quick as a row at a time.
    count, deprecated, hashes = connection.execute(
        """SELECT count(*), total(deprecated IS TRUE), group_concat(hex(sha256), '') FROM (
               SELECT deprecated, sha256 FROM records
               WHERE library = ? AND collection = 'measured' ORDER BY accession
           )""",
        [library],
    ).fetchone()
    return count - int(deprecated), int(deprecated), library_version([bytes.fromhex(hashes or "")])


def wrong_libraries(connection: sqlite3.Connection) -> list[str]:
    """The libraries whose counts or version are not those of their records."""
    listing = connection.execute("SELECT name, records, deprecated, version FROM libraries")
    return [row[0] for row in listing.fetchall() if row[1:] != library_totals(connection, row[0])]


def damaged_texts(connection: sqlite3.Connection) -> Iterator[str]:
    """The accessions of the measured and merged records whose text is missing or changed."""
    rows = connection.execute(f"SELECT accession, {TEXT}, sha256 FROM {WITH_TEXTS}")
    return (accession for accession, text, sha256 in rows if not is_sound(text, sha256))


def structural_faults(connection: sqlite3.Connection) -> list[str]:
    """The first few faults in the file's pages and indexes, in SQLite's words."""
    try:
        faults = [row[0] for row in connection.execute("PRAGMA integrity_check(5)")]
        if faults != ["ok"]:
            return [" ".join(fault.split()) for fault in faults]
        if connection.execute("PRAGMA foreign_key_check").fetchone():
            return ["some records belong to no library"]
    except sqlite3.DatabaseError as error:
        if not is_corruption(error):
            raise
        return [str(error)]
    return []


def is_corruption(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))
