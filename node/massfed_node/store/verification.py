"""Checking all that a store holds against its texts, and deriving again what is wrong."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from massfed.errors import InputError
from massfed.records.reader import parse_record
from massfed_node.store.columns import entry_of, row_of
from massfed_node.store.derived import has_row, merged_entry
from massfed_node.store.integrity import (
    TEXT,
    WITH_TEXTS,
    is_sound,
    structural_faults,
    wrong_libraries,
)
from massfed_node.store.store import Store

Part = Literal["file", "text", "columns", "merged", "library"]


class Damage(NamedTuple):
    """One fault in a store."""

    part: Part
    name: str
    """The accession or the library. Empty for the file."""
    fault: str
    library: str = ""
    """The library of a damaged text."""

    @property
    def is_derived(self) -> bool:
        """Whether the store's texts are enough to repair it."""
        return self.part not in ("file", "text")

    def __str__(self) -> str:
        return f"{self.name or 'The file'}: {self.fault}"


def find_damage(store: Store) -> list[Damage]:
    """Every fault of one state of the store. In a broken file, only SQLite's own findings."""
    with store.reading():
        if faults := structural_faults(store.db.conn):
            return [Damage("file", "", fault) for fault in faults]
        doubtful: set[str | None] = set()
        found = list(_measured(store, doubtful))
        found += _merged(store, doubtful)
        wrong = "the library's counts or version are not those of its records"
        return found + [Damage("library", name, wrong) for name in wrong_libraries(store.db.conn)]


def repair(store: Store, damage: list[Damage]) -> None:
    """Derive again what is wrong and can be derived, in one transaction."""
    with store.write() as writer:
        for each in damage:
            if each.part == "columns":
                writer.derive_record(each.name)
            elif each.part == "merged":
                writer.merge_again(each.name)
            elif each.part == "library":
                writer.count_again(each.name)
        writer.outdate_snapshots()


def _measured(store: Store, doubtful: set[str | None]) -> Iterator[Damage]:
    """The faults of measured records. The merged records made from those go to `doubtful`."""
    rows = store.db.execute(
        f"SELECT {TEXT}, records.* FROM {WITH_TEXTS} WHERE collection = 'measured'"
    )
    names = [column[0] for column in rows.description[1:]]
    for text, *values in rows:
        stored = dict(zip(names, values, strict=True))
        accession, library = stored["accession"], stored["library"]
        if not is_sound(text, stored["sha256"]):
            doubtful.add(stored["merged_into"])
            fault = "is missing" if text is None else "does not match its hash"
            yield Damage("text", accession, f"its text {fault}", library)
            continue
        try:
            derived = row_of(entry_of(parse_record(text)), library, "measured")
        except InputError as error:
            yield Damage("text", accession, f"its text cannot be read: {error}", library)
            continue
        if wrong := [name for name, value in derived.items() if stored[name] != value]:
            doubtful.update((stored["merged_into"], derived["merged_into"]))
            yield Damage("columns", accession, f"{', '.join(wrong)} not as in its text")


def _merged(store: Store, doubtful: set[str | None]) -> Iterator[Damage]:
    listing = """SELECT merged_into FROM records WHERE merged_into IS NOT NULL
                 UNION SELECT accession FROM records WHERE collection = 'merged'"""
    for (accession,) in store.db.execute(listing).fetchall():
        if accession in doubtful:
            continue
        merged = merged_entry(store.db.conn, accession)
        if not (merged and has_row(store.db.conn, *merged, "merged")):
            yield Damage("merged", accession, "this merged record is not what its sources give")
