"""What an import would do, worked out without writing."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from massfed.api.nodes import LibraryInfo
from massfed.errors import InputError
from massfed.records.sources import RecordFile
from massfed_node.store.importing import default_library, distinct_records
from massfed_node.store.integrity import TEXT, WITH_TEXTS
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
    """To records that the store already has."""
    problems: list[InputError] = field(default_factory=list)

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
    store: Store, files: Iterable[RecordFile], library: str | None = None, private: bool = False
) -> ImportPlan:
    """Predict the outcome of `import_files` with the same arguments."""
    query = f"""SELECT library, {TEXT} = ? FROM {WITH_TEXTS}
               WHERE collection = 'measured' AND accession = ?"""
    with store.reading():
        plan, unused_writer = ImportPlan(store.libraries()), StoreWriter(store.db)
        libraries = {each.name.casefold(): each for each in list_libraries(store)}
        for file, record in distinct_records(files, plan.problems):
            try:
                name = library or default_library(unused_writer, file, record, private)
            except InputError as problem:
                plan.problems.append(problem)
                continue
            target = libraries.setdefault(name.casefold(), Library(name, 0, 0, private, False))
            target = target._replace(private=private or target.private)
            effect: Effect = "added"
            if stored := store.db.execute(query, [record.data, record.accession]).fetchone():
                effect = (
                    "moved" if stored[0] != target.name else "unchanged" if stored[1] else "updated"
                )
                if effect != "unchanged":
                    source = libraries[stored[0].casefold()]
                    plan.changes.append(Change(record.accession, effect, source, target))
            plan.effects[target][effect] += 1
    return plan
