"""Sending a job's results, by way of a temporary file of which only a few exist at once."""

import asyncio
import io
import tempfile
import threading
from collections.abc import Iterator
from contextlib import AsyncExitStack, suppress
from typing import IO

from aiohttp import hdrs, web

from massfed.api.jobs import Job, ResultsQuery
from massfed.errors import BusyError, MassfedError
from massfed.reports.results import Network, QueryFile, Result
from massfed.reports.writers import MixedPolarityError, write_results
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.threads import paced
from massfed_gateway.jobs.disk import writing_files
from massfed_gateway.jobs.slots import FairSlots
from massfed_gateway.jobs.storage import JobStorage

MAX_WAIT_SECONDS = 30.0

_MEDIA_TYPES = {
    "json": "application/json",
    "tsv": "text/tab-separated-values",
    "mztab": "text/plain",
}
_BLOCK_BYTES = 2**18
_STALLED_SECONDS = 60


class Downloads:
    """Writes each download whole before sending it, so a failure is never a short file."""

    def __init__(self, storage: JobStorage) -> None:
        self._storage = storage
        self._files = FairSlots(total=8, per_client=2)
        self._writers = FairSlots(total=2, per_client=1)

    async def send(self, request: web.Request, job: Job, query: ResultsQuery) -> web.StreamResponse:
        """Answer with a job's results. Raises BusyError if there is no room, or no turn in time."""
        client, origin = current_client(), f"{request.scheme}://{request.host}"
        async with AsyncExitStack() as held:
            try:
                await held.enter_async_context(self._files.hold(client, MAX_WAIT_SECONDS))
            except TimeoutError:
                cause = "too many downloads are under way; try again when one has finished"
                raise BusyError(cause, MAX_WAIT_SECONDS) from None
            async with self._writers.hold(client):
                with writing_files():
                    file = tempfile.TemporaryFile()  # noqa: SIM115
                    held.callback(_discard, file)
                    await self._write(file, job, query, origin)
            return await _send_file(request, file, query.format)

    async def _write(self, file: IO[bytes], job: Job, query: ResultsQuery, origin: str) -> None:
        """Write the results in a thread, which stops too if the visitor leaves."""
        abandoned = threading.Event()

        def results() -> Iterator[Result]:
            for result in paced(self._storage.all_results(job)):
                if abandoned.is_set():
                    raise MassfedError("the download was abandoned")
                yield result

        def write() -> None:
            out = io.TextIOWrapper(file, "utf-8", "replace", newline="")
            write_results(
                out,
                query.format,
                results(),
                file=QueryFile(job.file_name, job.file_format),
                network=Network(origin, self._storage.database.network(job.id)),
                ion_mode=query.ion_mode,
            )
            out.detach()

        writing = asyncio.ensure_future(asyncio.to_thread(write))
        try:
            await asyncio.shield(writing)
        except MixedPolarityError as error:
            error.cause += "; ask for each with ion_mode=positive and ion_mode=negative"
            raise
        finally:
            abandoned.set()
            await asyncio.gather(writing, return_exceptions=True)


async def _send_file(request: web.Request, file: IO[bytes], format: str) -> web.StreamResponse:
    """Send a file up to its position. Its length is stated, so a client sees if it breaks off."""
    response = web.StreamResponse()
    response.headers[hdrs.CONTENT_DISPOSITION] = f'attachment; filename="results.{format}"'
    response.content_type, response.charset = _MEDIA_TYPES[format], "utf-8"
    response.content_length = file.tell()
    file.seek(0)
    await response.prepare(request)
    try:
        while request.method != hdrs.METH_HEAD and (
            block := await asyncio.to_thread(file.read, _BLOCK_BYTES)
        ):
            async with asyncio.timeout(_STALLED_SECONDS):
                await response.write(block)
    except OSError:
        if request.transport:
            request.transport.abort()
    return response


def _discard(file: IO[bytes]) -> None:
    # Closing writes what is buffered, which fails again on a full disk.
    with suppress(OSError):
        file.close()


DOWNLOADS = web.AppKey("downloads", Downloads)
