"""Counting the bytes that jobs keep on disk, against the limits."""

from collections import Counter
from dataclasses import dataclass

from massfed.errors import BusyError

MAX_STORED_BYTES = 20 * 2**30
MAX_CLIENT_BYTES = 10 * 2**30
MAX_RESULT_BYTES = 4 * 2**30

_RETRY_AFTER_SECONDS = 3600


class OverLimitError(BusyError):
    """A job, its client or all jobs together take more space than they may."""


@dataclass
class _Usage:
    client: str
    upload: int = 0
    results: int = 0


class Space:
    """The bytes of each job's upload and results, from the first byte that arrives."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Usage] = {}
        self._clients: Counter[str] = Counter()
        self._total = 0

    def open(self, job_id: str, client: str) -> None:
        self._jobs[job_id] = _Usage(client)

    def add(self, job_id: str, upload: int = 0, results: int = 0) -> None:
        # A job may be deleted while a decision on it is being saved.
        if (usage := self._jobs.get(job_id)) is None:
            return
        usage.upload += upload
        usage.results += results
        self._total += upload + results
        self._clients[usage.client] += upload + results
        if not self._clients[usage.client]:
            del self._clients[usage.client]

    def free(self, job_id: str, keep_results: bool = False) -> None:
        if usage := self._jobs.get(job_id):
            self.add(job_id, -usage.upload, 0 if keep_results else -usage.results)
            if not keep_results:
                del self._jobs[job_id]

    def check(self, job_id: str) -> None:
        """Raise OverLimitError if the job is past a limit."""
        if (usage := self._jobs.get(job_id)) is None:
            return
        if usage.results > MAX_RESULT_BYTES:
            cause = (
                f"the results are over the limit of {_gib(MAX_RESULT_BYTES)} for one job; "
                "ask for fewer hits, split the file or use `massfed search`"
            )
        elif self._clients[usage.client] > MAX_CLIENT_BYTES:
            cause = (
                f"your jobs and uploads are over the limit of {_gib(MAX_CLIENT_BYTES)} for one "
                "client; delete finished jobs"
            )
        elif self._total > MAX_STORED_BYTES:
            cause = f"the gateway's {_gib(MAX_STORED_BYTES)} for jobs are full; try again later"
        else:
            return
        raise OverLimitError(cause, _RETRY_AFTER_SECONDS)


def _gib(size: int) -> str:
    return f"{size / 2**30:.3g} GiB"
