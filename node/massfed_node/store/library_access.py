"""Whether a library that gets entries from library files is private, and how to say so."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from massfed.api.nodes import LibraryInfo
from massfed.web.typography import count
from massfed_node.store.advice import node_command
from massfed_node.store.library_files import FileOutcome
from massfed_node.store.listing import access_word


class Access(NamedTuple):
    """A library's access after an import of library files."""

    library: str
    private: bool
    is_new: bool
    unlicensed: int
    """How many of the imported entries have no licence that allows sharing."""

    @property
    def exposes_unlicensed(self) -> bool:
        return bool(self.unlicensed) and not self.private

    def notice(self) -> str:
        """The sentence that tells the owner who can see the library, and why."""
        state = f"The {'new ' * self.is_new}library {self.library} is {access_word(self.private)}"
        lacking = f"{count(self.unlicensed, 'imported entry', 'imported entries')} without a "
        lacking += "licence that allows sharing"
        if self.exposes_unlicensed:
            return f"{state}, although it has {lacking}."
        return f"{state}, as it has {lacking}." if self.is_new and self.unlicensed else f"{state}."

    def advice(self, store: Path) -> str:
        other = access_word(not self.private)
        return f"To make it {other}: {node_command('library', store, self.library, f'--{other}')}"


def decide_access(
    files: Iterable[FileOutcome], before: Iterable[LibraryInfo], private: bool, public: bool
) -> list[Access]:
    """The access of each library that the files went into.

    `private` hides any library. Otherwise an existing one keeps its access, and a new one is public
    only if every entry's licence allows sharing, or if `public`.
    """
    was_private = {each.name: each.private for each in before}
    unlicensed: Counter[str] = Counter()
    for file in files:
        if file.accessions:
            unlicensed[file.library] += file.unlicensed
    return [
        Access(
            name,
            private or was_private.get(name, bool(lacking) and not public),
            name not in was_private,
            0 if private else lacking,
        )
        for name, lacking in sorted(unlicensed.items())
    ]
