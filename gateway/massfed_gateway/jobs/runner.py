"""Carrying out one job, from wherever it had got to."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from contextlib import aclosing
from typing import TypeVar

from msgspec.structs import replace

from massfed.annotation.feature_table import FeatureTable
from massfed.annotation.table_spectra import TableSpectra
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.jobs import Job
from massfed.client.file_identification import TAKEN_FOR_LOW
from massfed.client.file_search import FileSearch, Overrides
from massfed.errors import BusyError, IncompleteAnswerError, InputError
from massfed.formats.detection import RUN_FORMATS
from massfed.identification.resolution import file_looks_nominal
from massfed.reports.counts import ResultCounts
from massfed.reports.results import Result
from massfed.spectrum import Spectrum, in_groups
from massfed_gateway.fair_share.context import SCHEDULER
from massfed_gateway.fair_share.threads import offload, paced
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.disk import DiskFullError, writing_files
from massfed_gateway.jobs.job_file import open_spectra, open_upload
from massfed_gateway.jobs.outages import Outages
from massfed_gateway.jobs.reviews import Reviews
from massfed_gateway.jobs.space import Space
from massfed_gateway.jobs.storage import JobStorage
from massfed_gateway.searches.identify import identify_batch
from massfed_gateway.searches.spectrum import search_batch

T = TypeVar("T")

MAX_JOB_SPECTRA = 500_000
RETRY_SECONDS = 1.0

_SPECTRA_PER_CHUNK = 256
_PEAKS_PER_CHUNK = 200_000
_MIXED_MODELS = (
    "This job began under release 0.1.0, so its probabilities are of two models. Run it again."
)


class JobRunner:
    """Searches a job's file chunk by chunk, and saves each chunk's results with the count."""

    def __init__(
        self, job: Job, storage: JobStorage, reviews: Reviews, space: Space, federation: Federation
    ) -> None:
        self.waiting_for: str | None = None
        """Kept in memory, as a full disk is one of the things to wait for."""
        self._job = job
        self._storage = storage
        self._reviews = reviews
        self._space = space
        self._federation = federation
        self._outages = Outages(job, federation)

    async def run(self) -> None:
        """Go on until the job is done or cancelled. Raises MassfedError if it fails."""
        job = self._job
        job.status = "running"
        SCHEDULER.set(self._federation.scheduler)
        if not await self._save_state():
            return
        upload = self._storage.uploads / job.id
        table = await offload(self._reviews.table, job)
        is_mixed = await offload(self._began_with_another_model)
        path = None if job.file_format == "table" else upload
        with await asyncio.to_thread(open_spectra, path, job.file_name, job, table) as file:
            needs_precursor = job.search is not None and job.search.needs_precursor
            overrides = Overrides(
                ion_mode=(job.identify or job.search or IdentifySettings()).filters.ion_mode
                if table
                else None,
                ignore_ei_precursor=job.search is not None and not needs_precursor,
            )
            search = FileSearch(file, needs_precursor, overrides, _counts_so_far(job))
            queries = await offload(search.queries, table is not None)
            chunks = in_groups(queries, _SPECTRA_PER_CHUNK, _PEAKS_PER_CHUNK)
            while spectra := await offload(lambda: next(chunks, [])):
                if job.searched + len(spectra) > MAX_JOB_SPECTRA:
                    cause = f"has more than {MAX_JOB_SPECTRA:,} spectra; use `massfed search`"
                    raise InputError(cause, source=job.file_name)
                results = list(search.counts.count(await self._answer_as_file(spectra)))
                _update_progress(job, search, is_mixed)
                if not await self._save_results(results):
                    return
        _update_progress(job, search, is_mixed)
        await self._make_review(table, file.row_notes if isinstance(file, TableSpectra) else None)
        job.status, job.progress = "done", 1.0
        await self._write(lambda: self._storage.database.update(job))

    def _began_with_another_model(self) -> bool:
        """Whether release 0.1.0 identified the first spectra. Its answers have no level."""
        job = self._job
        first = self._storage.results(job, 0, 1) if job.identify and job.searched else []
        return any(answer.level is None for _, answer in first)

    async def _make_review(
        self, table: FeatureTable | None, row_notes: dict[int, str] | None
    ) -> None:
        """Gather the results into features, and save those.

        It cannot wait until the upload is gone, as a run's MS1 scans tell its peaks apart.
        """
        job, storage = self._job, self._storage

        def run() -> Iterator[Spectrum]:
            with open_upload(storage.uploads / job.id, job.file_name, job) as file:
                yield from paced(file)

        def make() -> int:
            before = storage.sizes(job.id)[1]
            with writing_files():
                self._reviews.make(
                    job, table, row_notes, run if job.file_format in RUN_FORMATS else None
                )
            return storage.sizes(job.id)[1] - before

        self._space.add(job.id, results=await self._write(make))

    async def _answer_as_file(self, spectra: list[Spectrum]) -> list[Result]:
        """Answer a chunk. The first may show that the whole file is of low resolution."""
        results, job = await self._answer(spectra), self._job
        if job.identify and job.identify.resolution == "auto" and not job.searched:
            answers = (each for _, each in results if isinstance(each, IdentifyAnswer))
            if file_looks_nominal(answers):
                job.identify, job.is_taken_for_low = replace(job.identify, resolution="low"), True
                return await self._answer(spectra)
        return results

    async def _answer(self, spectra: list[Spectrum]) -> list[Result]:
        """Search or identify one chunk of spectra, waiting out what `Outages` says will pass."""
        results: list[Result] = []
        self._outages.begin_try()
        while True:
            try:
                async with aclosing(self._steps(spectra[len(results) :])) as steps:
                    async for step in steps:
                        self.waiting_for = self._outages.judge(step[0][1].nodes)
                        if self.waiting_for:
                            break
                        results += step
                    else:
                        return results
            except BusyError:
                self.waiting_for = self._outages.judge_busy()
            except IncompleteAnswerError as error:
                self.waiting_for = self._outages.judge(error.nodes)
                if not self.waiting_for:
                    raise
            await asyncio.sleep(RETRY_SECONDS)
            self._outages.begin_try(paused=RETRY_SECONDS)

    def _steps(self, spectra: list[Spectrum]) -> AsyncGenerator[Sequence[Result], None]:
        """The results of each call to the nodes, which share their statuses."""
        if self._job.identify:
            return identify_batch(self._federation, self._job.identify, spectra)
        assert self._job.search
        return search_batch(self._federation, self._job.search, spectra)

    async def _save_results(self, results: list[Result]) -> bool:
        grown = await self._write(lambda: self._storage.add_results(self._job, results))
        self._space.add(self._job.id, results=grown)
        self._space.check(self._job.id)
        return await self._save_state()

    async def _save_state(self) -> bool:
        """Returns False if the job has ended meanwhile."""
        network = self._federation.nodes()
        return await self._write(lambda: self._storage.database.update(self._job, network))

    async def _write(self, write: Callable[[], T]) -> T:
        """Write in a thread, as often as it takes for the disk to have room."""
        while True:
            try:
                written = await offload(write)
            except DiskFullError:
                self.waiting_for = "room on the gateway's disk"
                await asyncio.sleep(RETRY_SECONDS)
            else:
                self.waiting_for = None
                return written


def _counts_so_far(job: Job) -> ResultCounts:
    return ResultCounts(
        spectra=job.searched,
        matched=job.matched,
        ion_modes=job.ion_modes,
        last_index=job.last_index,
        missing={node.name: node for node in job.missing_nodes},
    )


def _update_progress(job: Job, search: FileSearch, is_mixed: bool) -> None:
    """Copy the search's counts and notes to the job."""
    counts, selection = search.counts, search.selection
    job.searched, job.matched, job.last_index = counts.spectra, counts.matched, counts.last_index
    job.ion_modes, job.missing_nodes = counts.ion_modes, list(counts.missing.values())
    job.complete = not counts.missing
    job.progress = round(min(search.file.fraction_read, 0.999), 3)
    job.passed_over, job.notes = dict(selection.passed_over), search.notes()
    job.notes += [TAKEN_FOR_LOW] * job.is_taken_for_low + [_MIXED_MODELS] * is_mixed
    if search.file.skipped:
        job.passed_over["damaged"] = len(search.file.skipped)
