"""Searching stores, and gateways beside them, through a federation in this process."""

import asyncio
import time
from collections.abc import AsyncGenerator, Awaitable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, aclosing
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from massfed.api.export import ExportQuery
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import NodesAnswer
from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer
from massfed.api.statistics import Statistics
from massfed.records.record import Record
from massfed.spectrum import Spectrum
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.registry import UpstreamEntry
from massfed_gateway.federation.upstream import Upstream
from massfed_gateway.searches import export, fetch, identify, record_search, spectrum, statistics
from massfed_gateway.searches.batching import chunk_results
from massfed_node.engine import Engine
from massfed_node.handlers.call import Call
from massfed_node.worker_pools import WorkerPools
from massfed_protos.holdings import NO_DIGEST
from massfed_protos.rpc import Rpc

T = TypeVar("T")

_DEADLINE_SECONDS = 60.0
_HITS_PER_CALL, _IDENTIFIED_PER_CALL = 5000, 128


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
        """Nothing to do: `stop` also works when there is no event loop."""

    def stop(self) -> None:
        self._pools.close()
        self._engine.close()


class InProcessSearcher:
    """A `Searcher` that runs the gateway's searches itself, without any server.

    Each store is a node, under its name in `stores`. Only `gateways` need a socket.
    """

    def __init__(self, stores: Mapping[str, Path], gateways: Sequence[UpstreamEntry] = ()) -> None:
        with ExitStack() as stack:
            members = []
            for name, store in stores.items():
                stack.callback((link := _LocalLink(store)).stop)
                members.append(Member(name, [link], sees_private=True))
            self._runner = stack.enter_context(asyncio.Runner())
            upstreams = list(map(Upstream, gateways))
            self._federation = Federation(members, _DEADLINE_SECONDS, upstreams=upstreams)
            stack.callback(lambda: self._runner.run(self._federation.close()))
            if upstreams:
                self._runner.run(self._federation.probe())
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def search_batch(
        self, spectra: Iterable[Spectrum], settings: SearchSettings
    ) -> Iterator[tuple[Spectrum, SpectrumAnswer]]:
        return self._drain(spectrum.search_batch(self._federation, settings, spectra))

    def identify_batch(
        self, spectra: Iterable[Spectrum], settings: IdentifySettings
    ) -> Iterator[tuple[Spectrum, IdentifyAnswer]]:
        size = identify.SPECTRA_PER_CALL if self._federation.upstreams else _IDENTIFIED_PER_CALL
        return self._drain(identify.identify_batch(self._federation, settings, spectra, size))

    def search_columns(
        self, spectra: Iterable[Spectrum], settings: SearchSettings
    ) -> list[spectrum.SearchedSpectra]:
        """Search the spectra, and return the hits as columns, which is quicker than answers.

        The calls are too large for release 0.1.0, so this is not for use with gateways.
        """
        search = partial(
            spectrum.search_columns, self._federation, settings, bulk=True, most_hits=_HITS_PER_CALL
        )

        async def collect() -> list[spectrum.SearchedSpectra]:
            size = spectrum.spectra_per_call(settings, _HITS_PER_CALL)
            async with aclosing(chunk_results(spectra, size, search)) as chunks:
                return [searched async for _, searched in chunks]

        return self._run(collect())

    def search_records(self, query: RecordQuery) -> RecordAnswer:
        return self._run(record_search.search_records(self._federation, query))

    def statistics(self, query: RecordQuery) -> Statistics:
        return self._run(statistics.statistics(self._federation, query))

    def export(self, query: ExportQuery) -> Iterator[bytes]:
        self.nodes()
        parts = export.export_records(self._federation, query)
        while (part := self._run(anext(parts, None))) is not None:
            yield part

    def record(self, accession: str) -> Record:
        return self._run(fetch.fetch_record(self._federation, accession))[0].record

    def nodes(self) -> NodesAnswer:
        self._run(self._federation.probe())
        return self._federation.nodes()

    def _run(self, work: Awaitable[T]) -> T:
        # The result goes into a list, since the runner's Ctrl-C handling takes the `repr` of its
        # task, which is slow if the task holds a large result.
        results: list[T] = []

        async def keep() -> None:
            results.append(await work)

        self._runner.run(keep())
        return results.pop()

    def _drain(self, chunks: AsyncGenerator[list[T], None]) -> Iterator[T]:
        """Turn an asynchronous stream of chunks into a blocking iterator over their items."""

        async def next_chunk() -> list[T]:
            return await anext(chunks, [])

        while chunk := self._run(next_chunk()):
            yield from chunk
