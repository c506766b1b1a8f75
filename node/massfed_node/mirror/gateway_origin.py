"""All the nodes behind a gateway as one origin, of which some may be down."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from google.protobuf.message import DecodeError

from massfed.api.nodes import NodeInfo, NodeStatus
from massfed.errors import InputError, MassfedError
from massfed.records.record import Record
from massfed.web.typography import count
from massfed_node.mirror.origin import (
    MAX_LIBRARY_RECORDS,
    Caller,
    MismatchError,
    NodeOrigin,
    Offer,
    Origin,
)
from massfed_node.mirror.privacy import Copy
from massfed_protos.holdings import UNKNOWN_STORE, Holding, Holdings
from massfed_protos.rpc import BadReplyError, RpcFailure


class _Part(NamedTuple):
    """A library as one node holds it."""

    node: str
    store_id: str
    library: Holding

    @property
    def origin_id(self) -> str:
        """The store in which these records were first published."""
        return self.library.origin_id or self.store_id


class GatewayOrigin(Origin):
    """The public libraries of a gateway's nodes, as a search through the gateway sees them.

    A library that nodes hold in different parts is the union of those. `nodes` asks the gateway
    for its nodes, and `caller` gives the way to one of them.
    """

    def __init__(
        self, nodes: Callable[[], Sequence[NodeInfo]], caller: Callable[[str], Caller]
    ) -> None:
        self.clashes: dict[str, str] = {}
        """A warning for each library in which two nodes have different texts for an accession."""
        self._nodes, self._caller = nodes, caller
        self._origins: dict[str, NodeOrigin] = {}
        self._parts: dict[Holding, list[_Part]] = {}
        self._owners: dict[str, dict[str, tuple[bytes, str]]] = {}
        self._given_up: dict[str, str] = {}
        self._mismatches: Counter[str] = Counter()

    def offer(self, copies: Mapping[str, Copy], address: str) -> Offer:
        nodes = [node for node in self._nodes() if node.status != "skipped"]
        shown = {node.name: holdings for node in nodes if (holdings := self._holdings(node))}
        silent = [node for node in nodes if node.name not in shown]
        missing = [node for node in nodes if node.status != "ok" or node.name not in shown]
        # What a node has is unknown if the gateway never reached it, or reaches only its mirror.
        is_unknown = any(not node.last_seen or node.status == "error" for node in missing)
        stores = {each.store_id: each for each in shown.values() if each.store_id != UNKNOWN_STORE}
        parts = _parts_of_libraries(shown, stores)
        offer = Offer(Holdings.of(UNKNOWN_STORE, ()), list(map(self._status, missing)))
        libraries = []
        for key in sorted(parts.keys() | copies.keys()):
            held, copy = parts.get(key, []), copies.get(key)
            versions = {part.library.version for part in held}
            # A node that has answered and does not show it has withdrawn it, whoever else is down.
            sources = (stores[each] for each in (copy.stores if copy else ()) if each in stores)
            is_withdrawn = any(key not in source.libraries for source in sources)
            if copy and is_withdrawn and copy.version not in versions:
                offer.withdrawn.add(key)
            if copy and not held and (is_withdrawn or not copy.may_be_from(address, UNKNOWN_STORE)):
                continue
            if _must_wait(key, versions, copy, silent, is_unknown, stores):
                offer.undecided[key] = copy.name if copy else held[0].library.name
            elif held:
                libraries.append(library := _as_one(held))
                self._parts[library] = held
                offer.sources[key] = [part.store_id for part in held]
        offer.holdings = Holdings.of(UNKNOWN_STORE, libraries)
        return offer

    def lacks(self, names: str) -> str:
        return f"the gateway shows no public library {names}"

    def manifest(self, library: Holding) -> Iterator[tuple[str, bytes]]:
        first, *others = parts = self._parts[library]
        if not others:
            with self._calling(first.node) as origin:
                yield from origin.manifest(first.library)
            return
        owners: dict[str, tuple[bytes, str]] = {}
        clashing: set[str] = set()
        for part in parts:
            with self._calling(part.node) as origin:
                for accession, sha256 in origin.manifest(part.library):
                    if owners.setdefault(accession, (sha256, part.node))[0] != sha256:
                        clashing.add(accession)
            if len(owners) > MAX_LIBRARY_RECORDS:
                raise MassfedError(f"{library.name} has more than {MAX_LIBRARY_RECORDS:,} records")
        self._owners[library.name] = owners
        if clashing:
            self.clashes[library.name] = (
                f"nodes have different texts for {count(len(clashing), 'accession')} of "
                f"{library.name}. The copy has those of the first node by name, such as "
                f"{min(clashing)} from {owners[min(clashing)][1]}"
            )
        yield from ((accession, sha256) for accession, (sha256, _) in owners.items())

    def fetch(self, library: Holding, wanted: Sequence[tuple[str, bytes]]) -> list[Record]:
        part, *others = self._parts[library]
        node = part.node
        if others:
            owners = self._owners[library.name]
            node = owners[wanted[0][0]][1]
            wanted = [each for each in wanted if owners[each[0]][1] == node]
        with self._calling(node) as origin:
            return origin.fetch(library, wanted)

    def _holdings(self, node: NodeInfo) -> Holdings | None:
        """The public libraries that a node shows now, or None if it does not answer."""
        if _is_down(node) or node.name in self._given_up:
            return None
        try:
            with self._calling(node.name) as origin:
                holdings = origin.holdings()
        except MismatchError:
            return None
        # Of a node that it finds fault with, the gateway lists only what may still be shown.
        listed = {library.name for library in node.libraries}
        public = (each for each in holdings.libraries.values() if not each.private)
        return Holdings.of(
            holdings.store_id, (e for e in public if node.status == "ok" or e.name in listed)
        )

    def _status(self, node: NodeInfo) -> NodeStatus:
        if reason := self._given_up.get(node.name):
            return NodeStatus(node.name, "error", 0, reason)
        return NodeStatus(node.name, node.status, 0, node.reason)

    @contextmanager
    def _calling(self, node: str) -> Iterator[NodeOrigin]:
        """Yield a node. If it fails, MismatchError makes the run start again without it."""
        if node not in self._origins:
            self._origins[node] = NodeOrigin(self._caller(node), is_known_up=True)
        try:
            yield self._origins[node]
        except MismatchError as error:
            # The first may come from an import at the node.
            self._mismatches[node] += 1
            if self._mismatches[node] > 1:
                self._given_up[node] = str(error)
            raise MismatchError(f"{node}: {error}") from None
        except (RpcFailure, BadReplyError, DecodeError, InputError) as error:
            reason = error.details if isinstance(error, RpcFailure) else f"bad reply: {error}"
            self._given_up[node] = reason
            raise MismatchError(f"{node}: {reason}") from None


def _is_down(node: NodeInfo) -> bool:
    return node.status in ("unavailable", "timeout")


def _parts_of_libraries(
    shown: Mapping[str, Holdings], stores: Mapping[str, Holdings]
) -> dict[str, list[_Part]]:
    """The different parts of each library, keyed by its name in lower case and sorted by node.

    A mirror's copy is left out if its origin answers, or if another node has the same version or a
    later copy.
    """
    found = [
        _Part(node, holdings.store_id, library)
        for node, holdings in sorted(shown.items())
        for library in holdings.libraries.values()
        if library.origin_id not in stores
    ]
    found.sort(key=lambda part: -part.library.changed_ms if part.library.origin_id else -(2**63))
    parts: dict[str, list[_Part]] = {}
    for part in found:
        held = parts.setdefault(part.library.name.casefold(), [])
        if not any(
            each.library.version == part.library.version
            or each.origin_id == part.library.origin_id != UNKNOWN_STORE
            for each in held
        ):
            held.append(part)
    return {key: sorted(held, key=lambda part: part.node) for key, held in parts.items()}


def _must_wait(
    key: str,
    versions: set[str],
    copy: Copy | None,
    silent: Sequence[NodeInfo],
    is_unknown: bool,
    stores: Mapping[str, Holdings],
) -> bool:
    """Whether a missing node may have records of a library that the others do not show."""
    is_listed = any(
        library.name.casefold() == key and library.version not in versions
        for node in silent
        for library in node.libraries
    )
    if copy is None:
        return is_listed
    is_renewable = copy.version in versions or (versions and stores.keys() >= set(copy.sources))
    return (is_listed or is_unknown) and not is_renewable


def _as_one(parts: Sequence[_Part]) -> Holding:
    """One library's parts on several nodes, described as the single library of the copy."""
    first = parts[0]
    origin_id = first.origin_id
    if parts[1:]:
        # No one store is its origin, and none must be taken to have a later version of it.
        origin_id = hashlib.sha256(" ".join(p.origin_id for p in parts).encode()).hexdigest()[:16]
    return Holding(
        first.library.name,
        sum(part.library.records for part in parts),
        " + ".join(part.library.version for part in parts),
        changed_ms=max(part.library.changed_ms for part in parts),
        origin_id=origin_id,
    )
