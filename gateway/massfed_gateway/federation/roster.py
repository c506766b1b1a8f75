"""A gateway's nodes and upstreams: which there are now, and how each is."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Self

from massfed.api.nodes import NodesAnswer
from massfed.net.expiry import Expiry, expiry_warnings
from massfed.version import __version__
from massfed_gateway.federation.clashes import ClashDetector
from massfed_gateway.federation.last_seen import LastSeen
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.registry import Entry, NodeEntry, UpstreamEntry
from massfed_gateway.federation.relay import RelayedNode
from massfed_gateway.federation.shortfall import Copy
from massfed_gateway.federation.upstream import Upstream
from massfed_protos.holdings import Holdings

BULK_DEADLINES = 4
"""How many times the deadline each call of a batch gets."""

_FIRST_PROBE_SECONDS = 1.0

_Watched = Member | Upstream


class Roster:
    """Keeps the nodes and upstreams in step with the registry, and probes them."""

    def __init__(
        self,
        members: Sequence[Member],
        upstreams: Sequence[Upstream],
        deadline: float,
        last_seen: LastSeen | None,
    ) -> None:
        self.id = secrets.token_hex(8)
        self.members, self.upstreams = list(members), list(upstreams)
        self.deadline = deadline
        self.clashes = ClashDetector()
        self.registry_refused = False
        self.own_certificates: list[Expiry] = []
        self._last_seen = last_seen
        self._watchers: dict[_Watched, asyncio.Task[None]] = {}
        self._enrol(self._all())

    @property
    def holds_reader_token(self) -> bool:
        """Whether answers may hold private records, now or after a node's next import."""
        return any(member.sees_private for member in self.members)

    def secret_libraries(self) -> set[str]:
        """In lower case, the names of the own libraries that are not known to be public."""
        return {name for member in self.members for name in member.secret_libraries()}

    def states(self, with_private: bool = True) -> list[RelayedNode]:
        """Every node, those behind upstreams too, as the latest probes found it."""
        members = self.members if with_private else [each.public for each in self.members]
        own = [RelayedNode(member.report(), member.is_up) for member in members]
        return own + [node for upstream in self.upstreams for node in upstream.nodes()]

    def up(self) -> set[str]:
        """The names of the nodes that answered their latest probe."""
        own = {member.name for member in self.members if member.is_up}
        return own | {n.info.name for each in self.upstreams for n in each.nodes() if n.is_up}

    def nodes(self) -> NodesAnswer:
        """What the latest probes found, about a second ago at most. Waits for no node."""
        nodes = [node.info for node in self.states()]
        return NodesAnswer(
            complete=not any(node.missing for node in nodes),
            nodes=nodes,
            version=__version__,
            clash_count=self.clashes.count,
            clashes=self.clashes.shown,
            registry_refused=self.registry_refused,
            certificate_warnings=expiry_warnings(self.own_certificates),
        )

    async def probe(self) -> None:
        await asyncio.gather(*(each.probe(self.deadline) for each in self._all()))

    async def close(self) -> None:
        await asyncio.gather(*(each.close() for each in {*self._all(), *self._watchers}))

    @asynccontextmanager
    async def watched(self) -> AsyncIterator[Self]:
        """Probe the nodes and look for clashes while the block runs, then close the links."""
        background = [asyncio.create_task(self.clashes.watch(lambda: self.members))]
        if self._last_seen:
            background.append(
                asyncio.create_task(self._last_seen.keep(lambda: _views(self.members)))
            )
        try:
            await self._start_watching(self._all())
            yield self
        finally:
            tasks = [*background, *self._watchers.values()]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self.close()

    async def register(self, entries: Sequence[Entry]) -> bool:
        """Make these the entries of a watched roster, and say whether that is a change.

        Unchanged ones keep their connection, and calls under way finish on the old ones.
        """
        nodes = {member.entry: member for member in self.members}
        gateways = {upstream.entry: upstream for upstream in self.upstreams}
        members = [nodes.get(e) or Member.of(e) for e in entries if isinstance(e, NodeEntry)]
        upstreams = [
            gateways.get(each) or Upstream(each)
            for each in entries
            if isinstance(each, UpstreamEntry)
        ]
        earlier = self._all()
        now: list[_Watched] = [*_views(members), *upstreams]
        await self._start_watching([each for each in now if each not in self._watchers])
        self.members, self.upstreams = members, upstreams
        for each in set(earlier) - set(now):
            self._watchers[each].cancel()
            self._watchers[each] = asyncio.create_task(self._retire(each))
        return earlier != now

    def _all(self) -> list[_Watched]:
        return [*_views(self.members), *self.upstreams]

    def _enrol(self, added: Sequence[_Watched]) -> None:
        for each in added:
            if isinstance(each, Upstream):
                each.own_id = self.id
            else:
                each.other_nodes = self._origins

    def _origins(self, mirror: Member, holdings: Holdings) -> list[Copy]:
        """The servers of other nodes from whose stores a node has mirrored its holdings."""
        if not holdings.origins:
            return []
        return [
            Copy(replica.holdings, not replica.fault)
            for member in self.members
            if member.name != mirror.name
            for replica in member.servers.replicas
            if replica.holdings and replica.holdings.store_id in holdings.origins
        ]

    async def _start_watching(self, added: Sequence[_Watched]) -> None:
        """Start to probe these, and wait a moment for the first results."""
        probed = [asyncio.get_running_loop().create_future() for _ in added]
        self._enrol(added)
        if self._last_seen:
            self._last_seen.restore([each for each in added if isinstance(each, Member)])
        for each, first in zip(added, probed, strict=True):
            self._watchers[each] = asyncio.create_task(self._watch(each, first))
        if probed:
            await asyncio.wait(probed, timeout=_FIRST_PROBE_SECONDS)

    async def _watch(self, watched: _Watched, first: asyncio.Future[None]) -> None:
        await watched.probe(self.deadline)
        first.set_result(None)
        await watched.watch(self.deadline)

    async def _retire(self, watched: _Watched) -> None:
        """Close a removed entry's link, once the calls under way have had time to finish."""
        await asyncio.sleep(self.deadline * BULK_DEADLINES + 1)
        await watched.close()
        del self._watchers[watched]


def _views(members: Sequence[Member]) -> list[Member]:
    """The members, and the public views of those that see private libraries."""
    return [*members, *(each.public for each in members if each.public is not each)]
