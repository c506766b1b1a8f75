"""All that jobs keep in a gateway's data folder. Every call blocks."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from massfed.api.jobs import Job
from massfed.errors import NotFoundError
from massfed.reports.results import Result
from massfed_gateway.jobs.database import JobDatabase
from massfed_gateway.jobs.disk import DiskFullError, connect, is_full, writing_files
from massfed_gateway.jobs.result_rows import read_rows, unpack, write_rows
from massfed_gateway.jobs.review_rows import ReviewRows

RESULTS_DELETED = "the job's results have been deleted"

_ROWS_PER_READ = 200
_ABANDONED_SECONDS = 3600


class JobStorage:
    """`jobs.db`, the file of each unfinished job in `uploads/`, and results in `results/`.

    Each job's results are an SQLite file of their own, so deleting them needs no room and frees
    it all at once. They are written before the state that counts them, and only those that it
    counts are read, so an interruption loses and doubles none.
    """

    def __init__(self, folder: Path) -> None:
        self.uploads = folder / "uploads"
        self._results = folder / "results"
        try:
            self.make_folders()
        except OSError:
            if not is_full(self.uploads):
                raise
        self.database = JobDatabase(folder / "jobs.db")

    def make_folders(self) -> None:
        for folder in (self.uploads, self._results):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)

    def _results_file(self, job_id: str) -> Path:
        return self._results / f"{job_id}.db"

    def sizes(self, job_id: str) -> tuple[int, int]:
        """The bytes of a job's upload, and of its file of results."""
        return _size(self.uploads / job_id), _size(self._results_file(job_id))

    def add_results(self, job: Job, results: Sequence[Result]) -> int:
        """Save the results that end at `job.searched`, and return how much the file has grown."""
        with writing_files():
            self.make_folders()
        before = _size(path := self._results_file(job.id))
        with connect(path) as connection:
            write_rows(connection, job, results)
        return _size(path) - before

    def results(self, job: Job, offset: int, limit: int) -> list[Result]:
        """Some of a job's results, in the file's order. Empty if they have been deleted."""
        positions = range(job.searched)[offset : offset + limit]
        rows = self.database.result_rows(job.id, positions) if positions else []
        if len(rows) < len(positions) and (path := self._results_file(job.id)).exists():
            with connect(path) as connection:
                rows += read_rows(connection, job.id, positions[len(rows) :])
        return [unpack(job, row) for row in rows] if len(rows) == len(positions) else []

    def all_results(self, job: Job) -> Iterator[Result]:
        """Stream every result. Raises NotFoundError rather than leave one out."""
        for offset in range(0, job.searched, _ROWS_PER_READ):
            if not (results := self.results(job, offset, _ROWS_PER_READ)):
                raise NotFoundError(RESULTS_DELETED)
            yield from results

    @contextmanager
    def opened(self, job: Job) -> Iterator[tuple[ReviewRows, Callable[[int], Result]]]:
        """A job's review, and a function that gives the result at a position, for one thread."""
        with writing_files():
            self.make_folders()
        with connect(self._results_file(job.id)) as connection:

            def load(position: int) -> Result:
                rows = read_rows(connection, job.id, range(position, position + 1))
                found = [unpack(job, row) for row in rows] or self.results(job, position, 1)
                if not found:
                    raise NotFoundError(RESULTS_DELETED)
                return found[0]

            yield ReviewRows(connection), load

    def drop_upload(self, job_id: str) -> None:
        _unlink(self.uploads / job_id)

    def drop_results_file(self, job_id: str) -> None:
        _unlink(self._results_file(job_id))

    def drop_results(self, job_id: str) -> None:
        self.drop_results_file(job_id)
        with suppress(DiskFullError):
            self.database.remove(job_id, keep_state=True)

    def remove(self, job_id: str) -> None:
        """Delete a job. Its files go first, which on a full disk makes room to record that."""
        self.drop_upload(job_id)
        self.drop_results_file(job_id)
        self.database.remove(job_id)

    def remove_strays(self, jobs: Collection[str], unfinished: Collection[str]) -> None:
        """Delete old files that no job needs, such as an upload that a crash cut short."""
        long_ago = time.time() - _ABANDONED_SECONDS
        for folder, needed in ((self.uploads, unfinished), (self._results, jobs)):
            for path in folder.glob("*"):
                with suppress(OSError):
                    if path.stem not in needed and path.stat().st_mtime < long_ago:
                        path.unlink()


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _unlink(path: Path) -> None:
    # Windows refuses while a reader has the file open, and then `remove_strays` deletes it.
    with suppress(OSError):
        path.unlink()
