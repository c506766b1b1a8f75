"""What a store offers one gateway, and what of that still waits for its operator."""

from typing import NamedTuple

from massfed.cache import LruCache
from massfed.records.accession import as_contributor, contributor
from massfed_node.store.advice import shell_word
from massfed_node.store.store import Store
from massfed_protos.joining.messages import Standing

_CONTRIBUTORS = LruCache[str, list[str]](10_000)
"""Each library's contributors, cached by its version, as the Share page keeps asking."""


class OfferedLibrary(NamedTuple):
    """A public library, as one gateway treats it."""

    name: str
    records: int
    is_allowed: bool
    unlisted_contributors: list[str]
    """Contributor fields of its accessions that the operator must allow by name."""

    @property
    def is_waiting(self) -> bool:
        return bool(self.records and (not self.is_allowed or self.unlisted_contributors))


def offered_libraries(store: Store, standing: Standing) -> list[OfferedLibrary]:
    """The public libraries, compared with what the gateway allows."""
    offered = []
    for library in (each for each in store.libraries() if not each.private):
        allowed = standing.libraries
        is_allowed = allowed is None or library.name.casefold() in map(str.casefold, allowed)
        unlisted = []
        if standing.contributors is not None:
            # Allowing a library allows its name in accessions too.
            names = [*standing.contributors, *([] if is_allowed else [library.name])]
            known = {each.casefold() for each in (*names, *map(as_contributor, names))}
            if (found := _CONTRIBUTORS.get(library.version)) is None:
                found = sorted({contributor(each) for each, _ in store.manifest(library.name)})
                _CONTRIBUTORS.put(library.version, found)
            unlisted = [each for each in found if each.casefold() not in known]
        offered.append(OfferedLibrary(library.name, library.records, is_allowed, unlisted))
    return offered


def allow_command(node: str, libraries: list[OfferedLibrary]) -> str | None:
    """The command with which the operator allows all that waits, if anything does."""
    if not (waiting := [each for each in libraries if each.is_waiting]):
        return None
    contributors = sorted({name for each in waiting for name in each.unlisted_contributors})
    names = [node, *(each.name for each in waiting if not each.is_allowed)]
    options = [f"--contributor={shell_word(name)}" for name in contributors]
    if any(name.startswith("-") for name in names):
        words = [*options, "--", *map(shell_word, names)]
    else:
        words = [*map(shell_word, names), *options]
    return " ".join(["massfed gateway allow registry.toml", *words])
