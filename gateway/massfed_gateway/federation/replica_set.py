"""The servers of one node, and the order in which to try them."""

import asyncio
import time
from collections.abc import Collection, Sequence

from massfed.cache import LruCache
from massfed_gateway.federation.link import GrpcLink, Link
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.replica import Replica
from massfed_gateway.federation.scope import Scope
from massfed_gateway.federation.shortfall import Copy, Shortfall, find_shortfall
from massfed_protos.holdings import UNKNOWN_STORE, Holdings

_CLOSE_AFTER_SECONDS = 60.0


class ReplicaSet:
    """One replica for each of a node's addresses, or for each server behind an address's name."""

    def __init__(self, links: Sequence[Link], scope: Scope, entry: NodeEntry | None) -> None:
        self._scope = scope
        entries = [entry.at(address) for address in entry.addresses] if entry else [None]
        self._registered = [
            Replica(f"replica {position}" if position else "address", link, scope, alone)
            for position, (link, alone) in enumerate(zip(links, entries, strict=True))
        ]
        self._servers: dict[tuple[Replica, str], Replica] = {}
        self._dropped: list[tuple[float, Replica]] = []
        self.replicas = list(self._registered)
        self._rotation = 0
        self._shortfalls = LruCache[object, Shortfall](32)

    def follow_names(self) -> None:
        """Add and drop replicas as the servers behind their host names come and go."""
        in_doubt = any(replica.fault for replica in self.replicas)
        earlier, self._servers, self.replicas = self._servers, {}, []
        for named in self._registered:
            addresses = named.link.servers(in_doubt) if isinstance(named.link, GrpcLink) else []
            for number, address in enumerate(addresses, 1):
                server = earlier.pop((named, address), None) or self._server_at(named, address)
                server.label = f"{named.label}, server {number}"
                self._servers[named, address] = server
                self.replicas.append(server)
            if not addresses:
                self.replicas.append(named)
        self._dropped += [(time.monotonic(), server) for server in earlier.values()]

    def _server_at(self, named: Replica, address: str) -> Replica:
        assert named.entry
        entry = named.entry.at(address)
        return Replica(named.label, GrpcLink(entry), self._scope, entry)

    async def close_dropped(self) -> None:
        """Close the links of servers that left their name, once their calls are over."""
        while self._dropped and time.monotonic() - self._dropped[0][0] > _CLOSE_AFTER_SECONDS:
            await self._dropped.pop(0)[1].link.close()

    async def close(self) -> None:
        replicas = [*self._registered, *self._servers.values(), *(r for _, r in self._dropped)]
        await asyncio.gather(*(replica.link.close() for replica in replicas))

    def shortfall(
        self, replica: Replica, served: Holdings | None, other_nodes: Sequence[Copy] = ()
    ) -> Shortfall:
        """What an answer that `replica` made from the holdings `served` falls short of."""
        if served is None:
            return Shortfall()
        copies = [
            Copy(served) if each is replica else Copy(each.holdings, not each.fault)
            for each in self.replicas
            if each.holdings
        ]
        if not any(copy.holdings is served for copy in copies):
            copies.append(Copy(served))
        former = (Copy(holdings, False) for each in self.replicas for holdings in each.former)
        key = (served, tuple(copies), others := (*former, *other_nodes))
        if (found := self._shortfalls.get(key)) is None:
            found = find_shortfall(served, copies, self._scope.libraries, others)
            found = found.only(self._scope.allows)
            self._shortfalls.put(key, found)
        return found

    def ranked(self, libraries: Collection[str] = (), rotate: bool = False) -> list[Replica]:
        """The replicas that are up, the best for a search of these libraries first.

        An original comes before its mirrors, as only it can show that nothing has changed since
        the last probe. With `rotate`, equals take turns.
        """
        up = [replica for replica in self.replicas if not replica.fault]
        # Release 0.1.0 does not say what is a mirror, so the registry's order must.
        if len(up) < 2 or any(e.holdings and e.holdings.store_id == UNKNOWN_STORE for e in up):
            return up
        if rotate:
            self._rotation += 1
            up = up[(first := self._rotation % len(up)) :] + up[:first]

        def rank(replica: Replica) -> tuple[bool, bool, int, int]:
            shortfall = self.shortfall(replica, replica.holdings).within(libraries)
            held = replica.holdings.libraries.values() if replica.holdings else ()
            mirrored = sum(bool(library.origin_id) for library in held)
            return replica.holdings is None, bool(shortfall.withdrawn), shortfall.size, mirrored

        return sorted(up, key=rank)
