"""Accessions under which several nodes serve different texts, found in the background."""

import asyncio
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.nodes import Clash, LibraryInfo
from massfed.records.accession import ACCESSION
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.respondent import Respondent
from massfed_protos.replication import LIST_RECORDS, PAGE_RECORDS, page_from_wire
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1.replication_pb2 import ListRecordsReply, ListRecordsRequest

MAX_SHOWN = 100
MAX_RECORDS = 10_000_000
"""Of one node. With the number of pages, this bounds what a node can make the gateway keep."""
_MAX_PAGES = 20_000
_PAUSE_SECONDS = 1.0
_RETRY_SECONDS = 30.0
_CALL_SECONDS = 30.0


class Page(NamedTuple):
    """Part of a library's manifest, in about 20 bytes a record."""

    keys: NDArray[np.int64]
    """Hashes of the accessions."""
    texts: NDArray[np.int64]
    """The start of each text's hash."""
    packed: bytes
    last: str
    more: bool

    def accessions(self) -> list[str]:
        return zlib.decompress(self.packed).decode().split()


async def list_library(
    member: Member, library: str, remaining: int = MAX_RECORDS
) -> list[Page] | None:
    """Fetch the accessions and text hashes of one of a node's libraries, page by page.

    Returns None if the node fails on the way, or lists more than `remaining` records.
    """
    pages: list[Page] = []
    while remaining >= 0 and len(pages) < _MAX_PAGES:
        if pages and not pages[-1].more:
            return pages
        after = pages[-1].last if pages else ""
        payload = ListRecordsRequest(library=library, after=after).SerializeToString()
        accept = partial(_accept, after)
        attempt, _ = await member.call(LIST_RECORDS, payload, accept, _CALL_SECONDS, bulk=True)
        if (page := attempt.value) is None:
            break
        pages.append(page)
        remaining -= len(page.keys)
    return None


def _accept(after: str, node: Respondent, reply: ListRecordsReply) -> Page:
    """Check one page of a node's list of records, and pack it."""
    if len(reply.accessions) > 10 * PAGE_RECORDS:
        raise BadReplyError("the list of records is too long")
    listed = page_from_wire(reply, after)
    if not all(map(ACCESSION.fullmatch, listed)):
        raise BadReplyError("the list of records holds what is no accession")
    return Page(
        np.fromiter(map(hash, listed), np.int64, len(listed)),
        np.frombuffer(reply.sha256, np.int64)[::4].copy(),
        zlib.compress(" ".join(listed).encode(), 1),
        next(reversed(listed), after),
        reply.more,
    )


def find_clashes(pages: Sequence[tuple[str, Page]]) -> tuple[int, list[Clash]]:
    """How many accessions clash among these `(node, page)`, and some of them."""
    if not pages:
        return 0, []
    keys = np.concatenate([page.keys for _, page in pages])
    order = keys.argsort()
    keys, texts = keys[order], np.concatenate([page.texts for _, page in pages])[order]
    clashing = np.unique(keys[1:][(keys[1:] == keys[:-1]) & (texts[1:] != texts[:-1])])
    holders: dict[str, list[str]] = {}
    for node, page in pages if len(clashing) else ():
        nearest = clashing[clashing.searchsorted(page.keys) % len(clashing)]
        if len(rows := np.flatnonzero(nearest == page.keys)):
            accessions = page.accessions()
            # A page is in order, so its later rows cannot be among the first of all.
            for row in rows[:MAX_SHOWN]:
                holders.setdefault(accessions[row], []).append(node)
    return len(clashing), [Clash(each, holders[each]) for each in sorted(holders)[:MAX_SHOWN]]


class ClashDetector:
    """Compares the nodes' lists of records, and keeps the number of clashes and the first few.

    It lists a library again only when its version changes. A dead node keeps its last list.
    """

    def __init__(self) -> None:
        self.count: int | None = None
        self.shown: list[Clash] = []
        self._lists: dict[Member, dict[str, tuple[str, list[Page]]]] = {}
        self._retry_at: dict[Member, float] = {}

    async def watch(self, members: Callable[[], Sequence[Member]]) -> None:
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            current = members()
            await self.update(current if len(current) > 1 else [])

    async def update(self, members: Sequence[Member]) -> None:
        """Refresh the lists of the nodes that are up, and compare again if anything changed."""
        changed = self.count is None or set(self._lists) != set(members)
        self._lists = {member: self._lists.get(member, {}) for member in members}
        now = asyncio.get_running_loop().time()
        self._retry_at = {member: at for member, at in self._retry_at.items() if at > now}
        for member in members:
            able = member.is_up and LIST_RECORDS.name in member.info.capabilities
            if able and member not in self._retry_at:
                changed |= await self._catch_up(member, member.info.libraries)
        if changed:
            pages = [
                (member.name, page)
                for member, lists in self._lists.items()
                for _, library_pages in lists.values()
                for page in library_pages
            ]
            self.count, self.shown = await asyncio.to_thread(find_clashes, pages)

    async def _catch_up(self, member: Member, libraries: list[LibraryInfo]) -> bool:
        """List a node's new and changed libraries, and say whether its lists have changed."""
        before, remaining = self._lists[member], MAX_RECORDS
        lists = {each.name: before[each.name] for each in libraries if each.name in before}
        changed = len(lists) != len(before)
        for library in libraries:
            if library.name not in lists or lists[library.name][0] != library.version:
                pages = await list_library(member, library.name, remaining)
                if pages is None:
                    self._retry_at[member] = asyncio.get_running_loop().time() + _RETRY_SECONDS
                    break
                lists[library.name], changed = (library.version, pages), True
            remaining -= sum(len(page.keys) for page in lists[library.name][1])
        self._lists[member] = lists
        return changed
