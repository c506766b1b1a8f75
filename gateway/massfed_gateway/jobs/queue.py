"""A gateway's jobs: taking them in, working through them, and letting them expire."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from aiohttp import web

from massfed.api.jobs import Job, JobStatus
from massfed.errors import BusyError, MassfedError, NotFoundError
from massfed_gateway.fair_share.context import acting_for
from massfed_gateway.fair_share.slots import FairSlots
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.arrivals import Arrivals
from massfed_gateway.jobs.disk import DiskFullError
from massfed_gateway.jobs.reviews import Reviews
from massfed_gateway.jobs.runner import RETRY_SECONDS, JobRunner
from massfed_gateway.jobs.space import OverLimitError, Space
from massfed_gateway.jobs.storage import JobStorage

log = logging.getLogger(__name__)

LIFETIME = timedelta(days=7)
MAX_UNFINISHED = 100
"""The most unfinished jobs of one client."""
MAX_UNFINISHED_IN_ALL = 10_000

_CLEAN_UP_SECONDS = 600


def timestamp(later_by: timedelta = timedelta()) -> str:
    """The time now, or that much later, as ISO 8601 text in UTC, which sorts by time."""
    return (datetime.now(UTC) + later_by).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass
class _Unfinished:
    client: str
    task: asyncio.Task[None] | None = None
    runner: JobRunner | None = None


class JobQueue:
    """Runs batch jobs in the background, a few at a time and fairly between clients."""

    def __init__(self, data_dir: Path, federation: Federation) -> None:
        self.storage = JobStorage(data_dir)
        self.reviews = Reviews(self.storage)
        self.space = Space()
        self.arrivals = Arrivals()
        self._federation = federation
        self._slots = FairSlots(total=3, per_client=2)
        self._unfinished: dict[str, _Unfinished] = {}
        self._unsaved_ends: dict[str, tuple[JobStatus, str | None]] = {}
        """The status and error of jobs that ended while the disk had no room to say so."""

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        """Run jobs while the block runs. Those that its end interrupts resume next time."""
        await self._clean_up()
        await self._resume()
        background = [asyncio.create_task(self._keep_cleaning_up())]
        background.append(asyncio.create_task(self._keep_saving_ends()))
        try:
            yield
        finally:
            tasks = [*background, *(each.task for each in self._unfinished.values() if each.task)]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def check_capacity(self, client: str) -> None:
        """Raise BusyError if the client may not have another job now."""
        if sum(each.client == client for each in self._unfinished.values()) >= MAX_UNFINISHED:
            cause = f"you have {MAX_UNFINISHED} unfinished jobs already; try again later"
            raise BusyError(cause, 60)
        if len(self._unfinished) >= MAX_UNFINISHED_IN_ALL:
            raise BusyError("too many jobs are waiting already; try again later", 60)

    async def add(self, job: Job, client: str) -> None:
        """Queue a job whose upload is whole. If that fails, the upload is deleted."""
        try:
            self.check_capacity(client)
            self._unfinished[job.id] = _Unfinished(client)
            await asyncio.to_thread(self.storage.database.add, job, client)
        except MassfedError:
            self._unfinished.pop(job.id, None)
            self.drop_upload(job.id, keep_results=False)
            raise
        self._start(job.id, client)

    async def get(self, job_id: str) -> Job:
        """The job with this id. Raises NotFoundError if there is none, or it has expired."""
        end = self._unsaved_ends.get(job_id)
        read = self.storage.database.get
        job = await asyncio.to_thread(read, job_id) if job_id.isascii() else None
        if not job or job.expires <= timestamp():
            raise NotFoundError(f"there is no such job; jobs expire after {LIFETIME.days} days")
        if not job.finished:
            if end:
                job.status, job.error = end
            elif (unfinished := self._unfinished.get(job_id)) and unfinished.runner:
                job.waiting_for = unfinished.runner.waiting_for
        return job

    async def cancel(self, job_id: str) -> Job:
        """Stop a job. One that has ended stays as it is."""
        if not (await self.get(job_id)).finished:
            self._unsaved_ends.setdefault(job_id, ("cancelled", None))
            await asyncio.shield(self._stop(job_id))
            await self._save_end(job_id)
        return await self.get(job_id)

    async def delete(self, job_id: str) -> Job:
        """Delete a finished job with its results, and return its last state."""
        if not (job := await self.get(job_id)).finished:
            raise web.HTTPConflict(text=f"the job's status is {job.status}: cancel it first")
        await asyncio.shield(self._remove(job_id))
        await asyncio.to_thread(self.storage.database.shrink)
        return job

    def drop_upload(self, job_id: str, keep_results: bool = True) -> None:
        self.storage.drop_upload(job_id)
        self.space.free(job_id, keep_results)

    async def _resume(self) -> None:
        """Count the space of the stored jobs, and start the unfinished ones."""
        in_database = await asyncio.to_thread(self.storage.database.result_bytes)
        for job in await asyncio.to_thread(self.storage.database.listed):
            upload, results = self.storage.sizes(job.id)
            self.space.open(job.id, job.client)
            self.space.add(job.id, upload, results + in_database.get(job.id, 0))
            if job.finished:
                self.drop_upload(job.id)
            else:
                self._start(job.id, job.client)

    def _start(self, job_id: str, client: str) -> None:
        self._unfinished[job_id] = unfinished = _Unfinished(client)
        with acting_for(client):
            unfinished.task = asyncio.create_task(self._run(job_id, unfinished))
        unfinished.task.add_done_callback(lambda _: self._unfinished.pop(job_id))

    async def _run(self, job_id: str, unfinished: _Unfinished) -> None:
        error = None
        try:
            async with self._slots.hold(unfinished.client):
                job = await self.get(job_id)
                unfinished.runner = JobRunner(
                    job, self.storage, self.reviews, self.space, self._federation
                )
                await unfinished.runner.run()
        except OverLimitError as failure:
            error = str(failure)
            self.drop_upload(job_id, keep_results=False)
            await asyncio.to_thread(self.storage.drop_results, job_id)
        except MassfedError as failure:
            error = str(failure)
        except Exception:
            log.exception("a job failed")
            error = "the gateway failed; its log says why"
        self.drop_upload(job_id)
        if error:
            self._unsaved_ends.setdefault(job_id, ("failed", error))
            await self._save_end(job_id)

    async def _stop(self, job_id: str) -> None:
        if (unfinished := self._unfinished.get(job_id)) and unfinished.task:
            unfinished.task.cancel()
            await asyncio.wait([unfinished.task])
        self.drop_upload(job_id)

    async def _remove(self, job_id: str) -> None:
        await self._stop(job_id)
        self.space.free(job_id)
        await asyncio.to_thread(self.storage.remove, job_id)

    async def _save_end(self, job_id: str) -> None:
        with suppress(DiskFullError):
            job = await asyncio.to_thread(self.storage.database.get, job_id)
            if job and (end := self._unsaved_ends.get(job_id)):
                job.status, job.error = end
                await asyncio.to_thread(self.storage.database.update, job)
            self._unsaved_ends.pop(job_id, None)

    async def _keep_saving_ends(self) -> None:
        while True:
            await asyncio.sleep(RETRY_SECONDS)
            for job_id in list(self._unsaved_ends):
                with suppress(MassfedError):
                    await self._save_end(job_id)

    async def _keep_cleaning_up(self) -> None:
        while True:
            await asyncio.sleep(_CLEAN_UP_SECONDS)
            await self._clean_up()

    async def _clean_up(self) -> None:
        """Delete expired jobs, and files that no job needs."""
        try:
            jobs = await asyncio.to_thread(self.storage.database.listed)
            unfinished = {job.id for job in jobs if not job.finished}
            await asyncio.to_thread(self.storage.remove_strays, {j.id for j in jobs}, unfinished)
            for job in jobs:
                if job.expires <= timestamp():
                    with suppress(DiskFullError):
                        await self._remove(job.id)
            await asyncio.to_thread(self.storage.database.shrink)
        except (MassfedError, OSError) as error:
            log.error("cannot remove expired jobs: %s", error)


JOBS = web.AppKey("jobs", JobQueue)
