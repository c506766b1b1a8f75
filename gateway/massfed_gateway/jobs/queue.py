"""A gateway's jobs: taking them in, working through them, and letting them expire."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from aiohttp import web

from massfed.api.jobs import Job
from massfed.errors import BusyError, MassfedError, NotFoundError
from massfed.reports.results import Result
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.database import JobDatabase
from massfed_gateway.jobs.runner import run_job

log = logging.getLogger(__name__)

LIFETIME = timedelta(days=7)
MAX_UNFINISHED = 100
MAX_STORED_BYTES = 20 * 2**30

_JOBS_AT_ONCE = 2
_CLEAN_UP_SECONDS = 600
_ABANDONED_SECONDS = 24 * 3600


def timestamp(later_by: timedelta = timedelta()) -> str:
    """The time now, or that much later, as ISO 8601 text in UTC, which sorts by time."""
    return (datetime.now(UTC) + later_by).strftime("%Y-%m-%dT%H:%M:%SZ")


class JobQueue:
    """Runs batch jobs in the background, a few at a time.

    It keeps `jobs.db`, and in `uploads/` the file of each job until that has ended.
    """

    def __init__(self, data_dir: Path, federation: Federation) -> None:
        self.uploads = data_dir / "uploads"
        self.uploads.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.database = JobDatabase(data_dir / "jobs.db")
        self.receiving: set[Path] = set()
        """Uploads that are still arriving."""
        self._federation = federation
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._slots = asyncio.Semaphore(_JOBS_AT_ONCE)

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        """Run jobs while the block runs, starting with the unfinished ones.

        Those that the block's end interrupts resume next time.
        """
        await asyncio.to_thread(self._clean_up)
        for job_id in await asyncio.to_thread(self.database.unfinished):
            self._start(job_id)
        cleaning = asyncio.create_task(self._keep_cleaning_up())
        try:
            yield
        finally:
            tasks = [cleaning, *self._tasks.values()]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def check_capacity(self) -> None:
        """Raise BusyError if no more may be uploaded now."""
        if len(self._tasks) + len(self.receiving) > MAX_UNFINISHED:
            raise BusyError(f"{MAX_UNFINISHED} jobs are waiting already; try again later", 60)
        stored = self.database.used_bytes()
        for path in self.uploads.iterdir():
            with suppress(FileNotFoundError):
                stored += path.stat().st_size
        if stored > MAX_STORED_BYTES:
            raise BusyError("the gateway's space for jobs is full; try again later", 3600)

    async def add(self, job: Job) -> None:
        await asyncio.to_thread(self.database.add, job)
        self._start(job.id)

    def get(self, job_id: str) -> Job:
        """The job with this id. Raises NotFoundError if there is none, or it has expired."""
        job = self.database.get(job_id) if job_id.isascii() else None
        if job is None or job.expires <= timestamp():
            raise NotFoundError(f"there is no such job; jobs expire after {LIFETIME.days} days")
        return job

    async def cancel(self, job_id: str) -> Job:
        """Stop a job. One that has ended stays as it is."""
        job = self.get(job_id)
        job.status = "cancelled"
        if await asyncio.to_thread(self.database.update, job):
            if task := self._tasks.get(job_id):
                task.cancel()
                await asyncio.wait([task])
            self._drop_upload(job_id)
        return self.get(job_id)

    def results(self, job_id: str, offset: int, limit: int) -> list[Result]:
        """Some of the results so far, in the file's order."""
        return list(self.database.results(self.get(job_id), offset, limit))

    def _start(self, job_id: str) -> None:
        self._tasks[job_id] = task = asyncio.create_task(self._run(job_id))
        task.add_done_callback(lambda _: self._tasks.pop(job_id))

    async def _run(self, job_id: str) -> None:
        async with self._slots:
            try:
                await run_job(
                    self.get(job_id), self.uploads / job_id, self.database, self._federation
                )
            except MassfedError as error:
                await asyncio.to_thread(self._fail, job_id, str(error))
            except Exception:
                log.exception("a job failed")
                await asyncio.to_thread(self._fail, job_id, "the gateway failed; its log says why")
        self._drop_upload(job_id)

    def _fail(self, job_id: str, cause: str) -> None:
        if job := self.database.get(job_id):
            job.status, job.error = "failed", cause
            self.database.update(job)

    def _drop_upload(self, job_id: str) -> None:
        # Windows refuses while a reader has the file open, and then `_clean_up` deletes it.
        with suppress(OSError):
            (self.uploads / job_id).unlink()

    async def _keep_cleaning_up(self) -> None:
        while True:
            await asyncio.sleep(_CLEAN_UP_SECONDS)
            try:
                await asyncio.to_thread(self._clean_up)
            except (MassfedError, OSError) as error:
                log.error("cannot remove expired jobs: %s", error)

    def _clean_up(self) -> None:
        """Delete expired jobs, and old uploads that no unfinished job needs."""
        self.database.remove_expired(timestamp())
        needed = set(self.database.unfinished())
        long_ago = datetime.now(UTC).timestamp() - _ABANDONED_SECONDS
        for path in self.uploads.iterdir():
            if path.name not in needed and path.stat().st_mtime < long_ago:
                self._drop_upload(path.name)


JOBS = web.AppKey("jobs", JobQueue)
