"""Looking libraries and records up as their owner does, with private and deprecated ones."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from massfed.errors import InputError, NotFoundError
from massfed.text import shorten
from massfed_node.store.integrity import TEXT, WITH_TEXTS, sound_text
from massfed_node.store.store import Store

MAX_WORDS = 20
MAX_TEXT = 1000

_SEARCHED = ("accession", "source_id", "title", "names", "formula", "inchikey", "links", "splash")


class Library(NamedTuple):
    """A library as its owner sees it, with its counts of records."""

    name: str
    records: int
    """Without the deprecated ones."""
    deprecated: int
    private: bool
    mirrored: bool


class CurrentRecord(NamedTuple):
    """The current text of a measured record, and the library that it is in."""

    accession: str
    library: Library
    data: bytes

    @property
    def revision(self) -> str:
        """A hash of the text, by which an edit can check that the record has not changed."""
        return hashlib.sha256(self.data).hexdigest()


class ListedRecord(NamedTuple):
    """One line in a list of records."""

    accession: str
    library: str
    title: str | None
    formula: str | None
    deprecated: bool


def access_word(private: bool) -> str:
    """A library's access as messages and tables spell it."""
    return "private" if private else "public"


def list_libraries(store: Store) -> list[Library]:
    mirrored = store.mirrored()
    listing = "SELECT name, records, deprecated, is_private FROM libraries ORDER BY lower(name)"
    return [
        Library(name, records, deprecated, bool(private), name in mirrored)
        for name, records, deprecated, private in store.db.execute(listing).fetchall()
    ]


def library_or_none(store: Store, name: str) -> Library | None:
    """The library with this name, in any letter case."""
    wanted = name.casefold()
    return next((each for each in list_libraries(store) if each.name.casefold() == wanted), None)


def get_library(store: Store, name: str) -> Library:
    """The library with this name, in any letter case. Raises NotFoundError."""
    if library := library_or_none(store, name):
        return library
    names = shorten(", ".join(each.name for each in list_libraries(store)), 300) or "none"
    raise NotFoundError(f"the store has no library '{shorten(name)}'; it has {names}")


def record_or_none(
    store: Store, accession: str, even_damaged: bool = False
) -> CurrentRecord | None:
    """The measured record with exactly this accession.

    No other spelling is tried, as a change must never hit a record that is merely similar. Raises
    DamagedRecordError, unless `even_damaged`.
    """
    row = store.db.execute(
        f"""SELECT library, {TEXT}, sha256 FROM {WITH_TEXTS}
           WHERE collection = 'measured' AND accession = ?""",
        [accession],
    ).fetchone()
    if row is None:
        return None
    text = row[1] or b"" if even_damaged else sound_text(store.path, accession, *row[1:])
    return CurrentRecord(accession, get_library(store, row[0]), text)


def get_record(store: Store, accession: str, even_damaged: bool = False) -> CurrentRecord:
    """As `record_or_none`, but raises NotFoundError, or InputError for a merged record."""
    if record := record_or_none(store, accession, even_damaged):
        return record
    near = store.find(accession) or store.find_by_source_id(accession)
    if near and near.accession == accession:
        raise InputError(f"{accession} is a merged record; change those that it is made from")
    hint = f"; did you mean {near.accession}?" if near else ""
    raise NotFoundError(f"the store has no record '{shorten(accession, 130)}'{hint}")


def find_records(
    store: Store, library: str | None = None, text: str = "", deprecated_only: bool = False
) -> list[int]:
    """The ids, in accession order, of the records that contain every word of `text`."""
    condition, values = words_condition(text, _SEARCHED)
    if library is not None:
        condition, values = f"library = ? AND {condition}", [library, *values]
    query = f"""SELECT id FROM records WHERE collection = 'measured' AND {condition}
                {"AND deprecated" if deprecated_only else ""} ORDER BY accession"""
    return [id_ for (id_,) in store.db.execute(query, values)]


def listed_records(store: Store, ids: Sequence[int]) -> Iterator[ListedRecord]:
    """The list lines for these ids. Call it in the same `Store.reading` as `find_records`."""
    query = "SELECT accession, library, title, formula, deprecated FROM records WHERE id = ?"
    return (ListedRecord(*store.db.execute(query, [id_]).fetchone()) for id_ in ids)


def words_condition(text: str, columns: Sequence[str]) -> tuple[str, list[str]]:
    """An SQL condition, and its values: each word is part of some column, in any letter case."""
    words = text.replace("\0", " ").split()
    if len(words) > MAX_WORDS or len(text) > MAX_TEXT:
        raise InputError(f"search for at most {MAX_WORDS} words and {MAX_TEXT:,} characters")
    anywhere = " OR ".join(f"{column} LIKE ? ESCAPE '!'" for column in columns)
    patterns = ["%" + re.sub("[!%_]", r"!\g<0>", word) + "%" for word in words]
    condition = " AND ".join([f"({anywhere})"] * len(words)) or "1"
    return condition, [pattern for pattern in patterns for _ in columns]
