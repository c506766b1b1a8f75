"""Searching a store without a socket: a federation of one node, both in this process."""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import NodesAnswer
from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer
from massfed.api.statistics import Statistics
from massfed.records.record import Record
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.member import Member
from massfed_gateway.searches import fetch, identify, record_search, spectrum, statistics
from massfed_node.engine import Engine
from massfed_node.handlers.call import Call
from massfed_node.worker_pools import WorkerPools
from massfed_protos.holdings import NO_DIGEST
from massfed_protos.rpc import Rpc

T = TypeVar("T")

_DEADLINE_SECONDS = 60.0


class _LocalLink:
    """A `Link` to a node's engine in this process, which sees private libraries too."""

    def __init__(self, store: Path) -> None:
        self._engine = Engine(store)
        self._pools = WorkerPools()

    async def call(
        self,
        rpc: Rpc[Any, Any],
        payload: bytes,
        timeout: float,
        bulk: bool,
        holdings: str = NO_DIGEST,
    ) -> bytes:
        call = Call(
            self._engine, reader=True, deadline=time.monotonic() + timeout, known_holdings=holdings
        )
        return await self._pools.run(rpc, call, payload, bulk)

    async def close(self) -> None:
        self._pools.close()
        self._engine.close()


class StoreSearcher:
    """A `Searcher` over one store, which runs the gateway's searches without any server."""

    def __init__(self, store: Path) -> None:
        self._link = _LocalLink(store)
        member = Member(shorten(store.stem, 255), [self._link])
        self._federation = Federation([member], _DEADLINE_SECONDS)
        self._runner = asyncio.Runner()

    def close(self) -> None:
        self._runner.close()
        asyncio.run(self._link.close())

    def search_batch(
        self, spectra: Iterable[Spectrum], settings: SearchSettings
    ) -> Iterator[tuple[Spectrum, SpectrumAnswer]]:
        return self._drain(spectrum.search_batch(self._federation, settings, spectra))

    def identify_batch(
        self, spectra: Iterable[Spectrum], settings: IdentifySettings
    ) -> Iterator[tuple[Spectrum, IdentifyAnswer]]:
        return self._drain(identify.identify_batch(self._federation, settings, spectra))

    def search_records(self, query: RecordQuery) -> RecordAnswer:
        return self._runner.run(record_search.search_records(self._federation, query))

    def statistics(self, query: RecordQuery) -> Statistics:
        return self._runner.run(statistics.statistics(self._federation, query))

    def record(self, accession: str) -> Record:
        return self._runner.run(fetch.fetch_record(self._federation, accession))[0].record

    def nodes(self) -> NodesAnswer:
        self._runner.run(self._federation.probe())
        return self._federation.nodes()

    def _drain(self, chunks: AsyncGenerator[list[T], None]) -> Iterator[T]:
        """Turn an asynchronous stream of chunks into a blocking iterator over their items."""

        async def next_chunk() -> list[T]:
            return await anext(chunks, [])

        while chunk := self._runner.run(next_chunk()):
            yield from chunk
