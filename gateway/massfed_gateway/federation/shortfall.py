"""Where a server's libraries fall short of all that should be searched, in the current version.

A node should serve the libraries that the registry lists for it or, where that allows any, those
that any of its replicas has.

The current version of a library is:

1. that of an original on a server that is up, as a restored backup may be older than its mirror;
2. else the one that changed last, among all that the gateway has seen;
3. and between equals, that of the first address in the registry.
"""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from massfed.text import shorten
from massfed_protos.holdings import UNKNOWN_STORE, Holding, Holdings

INDEX_IS_BEHIND = "its search index is behind its store"


class Copy(NamedTuple):
    """A server's holdings as last seen, and whether it answers now."""

    holdings: Holdings
    is_up: bool = True


class Shortfall(NamedTuple):
    """The libraries for which a server's answer is incomplete or out of date."""

    lacking: tuple[str, ...] = ()
    outdated: tuple[str, ...] = ()
    """Another server has, or had, a later version."""
    unindexed: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()
    """Public copies of what their origin no longer shows. Such a server must not be used."""

    @property
    def size(self) -> int:
        return sum(map(len, self))

    def within(self, libraries: Collection[str]) -> "Shortfall":
        """What matters to a search of only these libraries, or with none given of all."""
        if not libraries or not self.size:
            return self
        wanted = {name.casefold() for name in libraries}
        return self.only(lambda name: name.casefold() in wanted)

    def only(self, matters: Callable[[str], bool]) -> "Shortfall":
        return Shortfall(*(tuple(filter(matters, names)) for names in self)) if self.size else self

    def describe(self) -> str:
        """The reason, for a node's status."""
        sentences = (
            "it lacks {}",
            "it has an outdated copy of {}",
            INDEX_IS_BEHIND + " for {}",
            "it still shows {}, which the origin has withdrawn",
        )
        return "; ".join(
            sentence.format(shorten(", ".join(names), 200))
            for sentence, names in zip(sentences, self, strict=True)
            if names
        )


def find_shortfall(
    served: Holdings,
    replicas: Sequence[Copy],
    listed: Collection[str],
    others: Sequence[Copy] = (),
) -> Shortfall:
    """Compare `served` with all the node's `replicas`, itself included, and with the registry.

    `others` tell only of versions: stores that the node served earlier, and the origins of what it
    mirrors.
    """
    expected = {name.casefold(): name for name in listed}
    for copy in () if listed else replicas:
        for key, library in copy.holdings.libraries.items():
            if library.records and not _is_withdrawn(library, replicas):
                expected.setdefault(key, library.name)
    outdated: list[str] = []
    withdrawn: list[str] = []
    for key, library in served.libraries.items():
        origins = [copy for copy in others if _is_origin(copy, library)]
        # The gateway may hold no reader token for another node, and then cannot see the original.
        is_withdrawn = _is_withdrawn(
            library, replicas if library.private else [*replicas, *origins]
        )
        # Release 0.1.0 does not say what is a mirror, so a later address is taken for one.
        if served.store_id == UNKNOWN_STORE and library.records:
            is_withdrawn |= key not in replicas[0].holdings.libraries
        if is_withdrawn:
            (outdated if library.private else withdrawn).append(library.name)
        elif library.version != _current(key, [*replicas, *others]).version:
            outdated.append(library.name)
    return Shortfall(
        tuple(name for key, name in expected.items() if key not in served.libraries),
        tuple(outdated),
        tuple(e.name for e in served.libraries.values() if e.unindexed and e.name not in outdated),
        tuple(withdrawn),
    )


def _is_origin(copy: Copy, library: Holding) -> bool:
    return copy.holdings.store_id == library.origin_id != UNKNOWN_STORE


def _is_withdrawn(library: Holding, copies: Sequence[Copy]) -> bool:
    """Whether this is a mirror's copy of a library that its origin's store no longer shows."""
    stores = [copy.holdings for copy in copies]
    if library.origin_id == UNKNOWN_STORE:
        # It was copied by or from release 0.1.0, so any store that is no mirror may be its origin.
        origins = [each for each in stores if not each.origins]
    else:
        origins = [each for each in stores if each.store_id == library.origin_id]
    return bool(origins) and not any(library.name.casefold() in e.libraries for e in origins)


def _current(key: str, copies: Sequence[Copy]) -> Holding:
    known = [(c.holdings.libraries[key], c.is_up) for c in copies if key in c.holdings.libraries]
    originals = [(library, is_up) for library, is_up in known if not library.origin_id]
    # Without a time of its own, an original cannot be shown to be older than a mirror.
    if any(is_up or not library.changed_ms for library, is_up in originals):
        known = originals
    return max((library for library, _ in known), key=lambda library: library.changed_ms)
