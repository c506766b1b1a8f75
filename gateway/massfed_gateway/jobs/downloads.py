"""Sending a job's results, by way of a temporary file of which only a few exist at once."""

import asyncio
import io
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, suppress
from itertools import count
from pathlib import PurePath
from typing import IO, Any

from aiohttp import hdrs, web

from massfed.annotation.exports import export
from massfed.annotation.review import adjusted
from massfed.api.jobs import Job, ResultsQuery
from massfed.api.review import ExportFormat
from massfed.errors import MassfedError
from massfed.reports.results import Result
from massfed.reports.writers import MixedPolarityError, write_results
from massfed.spectrum import IonMode, Spectrum
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.slots import FairSlots
from massfed_gateway.fair_share.threads import paced
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.disk import writing_files
from massfed_gateway.jobs.reviews import Reviews
from massfed_gateway.jobs.storage import JobStorage
from massfed_gateway.responses import origin_of, write_block
from massfed_gateway.searches.fetch import fetch_records

MAX_WAIT_SECONDS = 30.0

_MEDIA_TYPES = {
    "json": "application/json",
    "tsv": "text/tab-separated-values",
    "mztab": "text/plain",
    "csv": "text/csv",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_BLOCK_BYTES = 2**18
_FETCH_SECONDS = 300
_BUSY = "too many downloads are under way; try again when one has finished"


_Interruptible = Callable[[Iterable[Any]], Iterator[Any]]
"""Wraps a long loop, so that it pauses for others' searches and stops if the client leaves."""
_Write = Callable[[IO[bytes], _Interruptible], str]
"""Writes a download to a file, and returns the name to save it under."""


class Downloads:
    """Sends jobs' results and features as files.

    Each is written whole before it is sent, so a failure is never a short file.
    """

    def __init__(self, storage: JobStorage, reviews: Reviews, federation: Federation) -> None:
        self._storage, self._reviews, self._federation = storage, reviews, federation
        self._files = FairSlots(total=8, per_client=2)
        self._writers = FairSlots(total=2, per_client=1)

    async def results(
        self, request: web.Request, job: Job, query: ResultsQuery
    ) -> web.StreamResponse:
        """Answer with every spectrum's result, and the user's decision on its feature."""

        def write(file: IO[bytes], interruptible: _Interruptible) -> str:
            with self._reviews.whole(job, origin_of(request)) as review:
                decided = {at: f for f in review.features if f.decision for at in f.spectra}
                has_prior = job.file_prior if query.file_prior is None else query.file_prior
                prior = review.prior if has_prior else None
                results = enumerate(interruptible(self._storage.all_results(job)))
                out = io.TextIOWrapper(file, "utf-8", "replace", newline="")
                write_results(
                    out,
                    query.format,
                    ((s, adjusted(answer, prior, decided.get(at))) for at, (s, answer) in results),
                    file=review.file,
                    network=review.network,
                    ion_mode=query.ion_mode,
                    is_reviewed=bool(decided),
                )
                out.detach()
            return f"results.{query.format}"

        return await self._send(request, write, query.format)

    async def features(
        self, request: web.Request, job: Job, format: ExportFormat, ion_mode: IonMode | None
    ) -> web.StreamResponse:
        """Answer with the job's features, as `massfed annotate` writes them."""
        loop = asyncio.get_running_loop()

        def fetch(accessions: Sequence[str]) -> dict[str, Spectrum]:
            fetching = fetch_records(self._federation, accessions, bulk=True)
            found, _ = asyncio.run_coroutine_threadsafe(fetching, loop).result(_FETCH_SECONDS)
            return {accession: each.record.spectrum() for accession, each in found.items()}

        def write(file: IO[bytes], interruptible: _Interruptible) -> str:
            with self._reviews.whole(job, origin_of(request)) as review:
                load, checkpoints = review.load, interruptible(count())

                def load_interruptibly(position: int) -> Result:
                    next(checkpoints)
                    return load(position)

                review.table, review.load = self._reviews.table(job), load_interruptibly
                export(file, format, review, fetch, ion_mode)
            stem = re.sub(
                r"[^\w.-]+", "_", PurePath(job.table_name or job.file_name).stem, flags=re.ASCII
            )
            suffix: str = format
            if review.table and format in ("tsv", "csv"):
                suffix = "txt" if review.table.text.delimiter == "\t" else "csv"
            return f"{stem[:80].strip('._') or 'features'}.annotated.{suffix}"

        return await self._send(request, write, format)

    async def _send(self, request: web.Request, write: _Write, format: str) -> web.StreamResponse:
        """Write a download to a temporary file, and send that.

        Raises BusyError if the disk has no room, or no slot comes free in time.
        """
        client = current_client()
        async with self._files.hold(client, MAX_WAIT_SECONDS, _BUSY), AsyncExitStack() as held:
            async with self._writers.hold(client):
                with writing_files():
                    file = tempfile.TemporaryFile()  # noqa: SIM115
                    held.callback(_discard, file)
                    name = await _write(file, write)
            return await _send_file(request, file, name, format)


async def _write(file: IO[bytes], write: _Write) -> str:
    """Write in a thread, which stops too if the visitor leaves."""
    abandoned = threading.Event()

    def interruptible(items: Iterable[Any]) -> Iterator[Any]:
        for item in paced(items):
            if abandoned.is_set():
                raise MassfedError("the download was abandoned")
            yield item

    writing = asyncio.ensure_future(asyncio.to_thread(write, file, interruptible))
    try:
        return await asyncio.shield(writing)
    except MixedPolarityError as error:
        error.cause += "; ask for each with ion_mode=positive and ion_mode=negative"
        raise
    finally:
        abandoned.set()
        await asyncio.gather(writing, return_exceptions=True)


async def _send_file(
    request: web.Request, file: IO[bytes], name: str, format: str
) -> web.StreamResponse:
    """Send a whole file. Its length is stated, so a client sees if it breaks off."""
    response = web.StreamResponse()
    response.headers[hdrs.CONTENT_DISPOSITION] = f'attachment; filename="{name}"'
    response.content_type = _MEDIA_TYPES[format]
    # A user's own table keeps its encoding, whatever that is.
    if name == f"results.{format}":
        response.charset = "utf-8"
    response.content_length = file.seek(0, io.SEEK_END)
    file.seek(0)
    await response.prepare(request)
    try:
        while request.method != hdrs.METH_HEAD and (
            block := await asyncio.to_thread(file.read, _BLOCK_BYTES)
        ):
            await write_block(response, block)
    except OSError:
        if request.transport:
            request.transport.abort()
    return response


def _discard(file: IO[bytes]) -> None:
    # Closing writes what is buffered, which fails again on a full disk.
    with suppress(OSError):
        file.close()


DOWNLOADS = web.AppKey("downloads", Downloads)
