"""The table `entry_files`, which says which library file each entry came from."""

import sqlite3
from collections.abc import Iterable
from typing import Any

from massfed.records.summary import RecordSummary

_MATCH_COLUMNS = (
    "accession",
    "splash",
    "name",
    "ion_mode",
    "collision_energy",
    "precursor_mz",
    "instrument",
    "instrument_type",
)

MatchKeys = tuple[int, ...]
"""Hashes by which an entry is recognised in a later edition of its file.

They cover its peaks and what it is a spectrum of, and an edit seldom changes them all.
"""


def entries_of_file(db: sqlite3.Connection, library: str, file: str) -> dict[str, MatchKeys]:
    """The entries that a library has from the file of this name, by accession."""
    rows = db.execute(
        f"""SELECT {", ".join(_MATCH_COLUMNS)}
            FROM entry_files JOIN records USING (library, accession)
            WHERE library = ? AND file = ? AND collection = 'measured'""",
        [library, file],
    )
    return {row[0]: _match_keys(*row) for row in rows}


def library_of_file(db: sqlite3.Connection, file: str, default: str) -> str:
    """The library that a file of this name went into before, or else `default`.

    Of several it is `default`, or else a private one, so that importing again publishes nothing.
    """
    found = db.execute(
        """SELECT name FROM libraries
           WHERE name IN (SELECT DISTINCT library FROM entry_files WHERE file = ?)
           ORDER BY name = ? COLLATE NOCASE DESC, is_private DESC, name""",
        [file, default],
    ).fetchone()
    return str(found[0]) if found else default


def files_of_entry(db: sqlite3.Connection, library: str, accession: str) -> set[str]:
    query = "SELECT file FROM entry_files WHERE accession = ? AND library = ?"
    return {file for (file,) in db.execute(query, [accession, library])}


def remember_entries(
    db: sqlite3.Connection, library: str, file: str, given: Iterable[str], gone: Iterable[str]
) -> None:
    """Note the accessions that a file has given, and those that it no longer has."""
    db.executemany(
        "DELETE FROM entry_files WHERE library = ? AND file = ? AND accession = ?",
        ((library, file, accession) for accession in gone),
    )
    db.executemany(
        "INSERT OR IGNORE INTO entry_files (library, file, accession) VALUES (?, ?, ?)",
        ((library, file, accession) for accession in sorted(given)),
    )


def forget_entry(db: sqlite3.Connection, accession: str) -> None:
    """Note that an accession is no longer that of any file's entry."""
    db.execute("DELETE FROM entry_files WHERE accession = ?", [accession])


def match_keys_of(summary: RecordSummary) -> MatchKeys:
    return _match_keys(*(getattr(summary, column) for column in _MATCH_COLUMNS))


def _match_keys(*columns: Any) -> MatchKeys:
    accession, splash, name, ion_mode, energy, precursor_mz, *instrument = columns
    keys: list[object] = [splash or accession]
    if name or precursor_mz:
        # Two instruments' files of the same standards are often named alike.
        subject = (name, ion_mode, *instrument)
        keys += [(subject, energy, round(precursor_mz or 0)), (subject, accession)]
    return tuple(map(hash, keys))
