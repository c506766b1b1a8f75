"""What an import would do, worked out without writing."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from massfed.api.nodes import LibraryInfo
from massfed.errors import InputError
from massfed.libraries.sources import LibraryFile
from massfed.records.sources import RecordFile
from massfed_node.store.columns import Entry
from massfed_node.store.entry_files import library_of_file
from massfed_node.store.importing import default_library, records_and_libraries
from massfed_node.store.integrity import TEXT, WITH_TEXTS
from massfed_node.store.library_access import Access, decide_access
from massfed_node.store.library_files import EntryOptions, EntryReader, FileOutcome
from massfed_node.store.listing import Library, list_libraries
from massfed_node.store.store import Store
from massfed_node.store.writer import StoreWriter

Effect = Literal["added", "updated", "moved", "unchanged"]


class Change(NamedTuple):
    """What an import would do to one existing record, and its library before and after."""

    accession: str
    effect: Effect
    source: Library
    target: Library


@dataclass
class ImportPlan:
    """What an import would add, update and move, and the faults in its files."""

    state: list[LibraryInfo]
    """The store as it was. The plan holds only while `Store.libraries` gives the same."""
    effects: dict[Library, Counter[Effect]] = field(default_factory=lambda: defaultdict(Counter))
    """By library, which is private or public as it would be afterwards."""
    changes: list[Change] = field(default_factory=list)
    """The changes to records that the store already has."""
    problems: list[InputError] = field(default_factory=list)
    files: list[FileOutcome] = field(default_factory=list)
    """The outcome of each library file."""
    access: list[Access] = field(default_factory=list)
    """The access of each library that those files would go into."""

    @property
    def removed(self) -> int:
        """How many entries would go to the history because their files no longer have them."""
        return sum(len(file.removed) for file in self.files)

    @property
    def changed(self) -> int:
        """How many records would be added, updated or moved."""
        return sum(counts.total() - counts["unchanged"] for counts in self.effects.values())

    @property
    def hidden(self) -> list[LibraryInfo]:
        """The public libraries that would become private."""
        private = {each.name for each in self.effects if each.private}
        return [each for each in self.state if each.name in private and not each.private]

    @property
    def published(self) -> int:
        """How many records would go from a private library to a public one."""
        return sum(each.source.private and not each.target.private for each in self.changes)


def plan_import(
    store: Store,
    files: Iterable[RecordFile | LibraryFile],
    library: str | None = None,
    private: bool = False,
    entries: EntryOptions | None = None,
) -> ImportPlan:
    """Predict the outcome of `import_files` with the same arguments."""
    query = f"""SELECT library, {TEXT} = ? FROM {WITH_TEXTS}
               WHERE collection = 'measured' AND accession = ?"""
    options = entries or EntryOptions()
    seen: dict[str, str] = {}
    with store.reading():
        plan, unused_writer = ImportPlan(store.libraries()), StoreWriter(store.db)
        libraries = {each.name.casefold(): each for each in list_libraries(store)}
        reader = EntryReader(options, plan.problems, seen)

        def library_named(name: str) -> Library:
            target = libraries.setdefault(name.casefold(), Library(name, 0, 0, private, False))
            return target._replace(private=private or target.private)

        def add(record: Entry, target: Library) -> None:
            effect: Effect = "added"
            if stored := store.db.execute(query, [record.data, record.accession]).fetchone():
                effect = (
                    "moved" if stored[0] != target.name else "unchanged" if stored[1] else "updated"
                )
                if effect != "unchanged":
                    source = libraries[stored[0].casefold()]
                    plan.changes.append(Change(record.accession, effect, source, target))
            plan.effects[target][effect] += 1

        for item in records_and_libraries(files, plan.problems, seen):
            if isinstance(item, LibraryFile):
                target = library_named(
                    library or library_of_file(store.db.conn, item.key, item.library)
                )
                for entry in reader.entries(store.db.conn, item, target.name):
                    add(entry, target)
                continue
            try:
                name = library or default_library(unused_writer, *item, private)
            except InputError as problem:
                plan.problems.append(problem)
            else:
                add(item[1], library_named(name))
    plan.files = reader.outcomes
    plan.access = decide_access(plan.files, plan.state, private, options.public)
    withheld = {each.library for each in plan.access if each.private}
    plan.effects = {
        each._replace(private=each.private or each.name in withheld): counts
        for each, counts in plan.effects.items()
    }
    return plan
