"""Checking stored rows against their texts, and deriving merged records from their sources."""

import sqlite3

from massfed.api.filters import Collection
from massfed.records.merging import Source, merge
from massfed.text import decode_text
from massfed_node.store.columns import SUMMARY_COLUMNS, Entry, entry_of, floats, row_of, summary_of
from massfed_node.store.integrity import TEXT, WITH_TEXTS, is_sound

_NAMED = f"{WITH_TEXTS} WHERE collection = ? AND accession = ?"


def sound_text_of(connection: sqlite3.Connection, id_: int) -> bytes | None:
    """The text of the record with this id, or None if it is damaged."""
    query = f"SELECT {TEXT}, sha256 FROM {WITH_TEXTS} WHERE id = ?"
    text, sha256 = connection.execute(query, [id_]).fetchone()
    return text if is_sound(text, sha256) else None


def has_row(
    connection: sqlite3.Connection, entry: Entry, library: str, collection: Collection
) -> bool:
    """Whether the store holds exactly this text, and the columns that follow from it."""
    row = row_of(entry, library, collection)
    query = f"SELECT {TEXT}, {', '.join(row)} FROM {_NAMED}"
    stored = connection.execute(query, [collection, entry.accession]).fetchone()
    return bool(stored == (entry.data, *row.values()))


def merged_entry(connection: sqlite3.Connection, accession: str) -> tuple[Entry, str] | None:
    """The merged record of this name and its library, as its sources give them. None if none."""
    listing = f"""SELECT {", ".join(SUMMARY_COLUMNS)}, mz, intensity, id FROM records
                  WHERE merged_into = ? ORDER BY accession"""
    if not (rows := connection.execute(listing, [accession]).fetchall()):
        return None
    sources = [Source(summary_of(row), floats(row[-3]), floats(row[-2])) for row in rows]
    # Lines from a damaged text would pass for sound under the merged record's new hash.
    text = next(filter(None, (sound_text_of(connection, row[-1]) for row in rows)), b"")
    return entry_of(merge(accession, sources, decode_text(text))), sources[0].summary.library


def has_sound_merged(connection: sqlite3.Connection, accession: str | None) -> bool:
    """Whether the merged record of this name, if one is named, is there and matches its hash."""
    if accession is None:
        return True
    query = f"SELECT {TEXT}, sha256 FROM {_NAMED}"
    stored = connection.execute(query, ["merged", accession]).fetchone()
    return stored is not None and is_sound(*stored)
