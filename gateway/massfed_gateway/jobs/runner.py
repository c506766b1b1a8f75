"""Carrying out one job, from wherever it had got to."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from massfed.api.jobs import Job
from massfed.api.nodes import NodeStatus
from massfed.client.file_search import FileSearch
from massfed.errors import BusyError, IncompleteAnswerError, InputError
from massfed.formats.reading import SpectrumFile
from massfed.reports.counts import ResultCounts
from massfed.reports.results import Result
from massfed.spectrum import Spectrum, in_groups
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.database import JobDatabase
from massfed_gateway.searches.identify import identify_batch
from massfed_gateway.searches.spectrum import search_batch

MAX_JOB_SPECTRA = 500_000

_SPECTRA_PER_CHUNK = 256
_PEAKS_PER_CHUNK = 200_000
_RETRY_SECONDS = 1.0


async def run_job(job: Job, upload: Path, database: JobDatabase, federation: Federation) -> None:
    """Search a job's file chunk by chunk, until it is done or cancelled.

    Each chunk's results are saved with the count so far, so a restart loses and doubles none.
    """
    job.status = "running"
    if not await asyncio.to_thread(database.update, job):
        return
    with await asyncio.to_thread(SpectrumFile, upload, job.file_name) as file:
        needs_precursor = job.search is not None and job.search.needs_precursor
        search = FileSearch(file, needs_precursor, counts=_counts_so_far(job))
        queries = await asyncio.to_thread(search.queries)
        chunks = in_groups(queries, _SPECTRA_PER_CHUNK, _PEAKS_PER_CHUNK)
        while spectra := await asyncio.to_thread(lambda: next(chunks, [])):
            if job.searched + len(spectra) > MAX_JOB_SPECTRA:
                cause = f"has more than {MAX_JOB_SPECTRA:,} spectra; use `massfed search`"
                raise InputError(cause, source=job.file_name)
            results = list(search.counts.count(await _answer(job, spectra, federation)))
            _update_progress(job, search)
            if not await asyncio.to_thread(database.update, job, results, federation.nodes()):
                return
    _update_progress(job, search)
    job.status, job.progress = "done", 1.0
    await asyncio.to_thread(database.update, job)


async def _answer(job: Job, spectra: list[Spectrum], federation: Federation) -> list[Result]:
    """Search or identify one chunk of spectra.

    Tries again while the nodes are busy or all unavailable, as they may be just after a restart.
    """
    while True:
        results: list[Result] = []
        try:
            if job.identify:
                async for identified in identify_batch(federation, job.identify, spectra):
                    results += identified
            elif job.search:
                async for searched in search_batch(federation, job.search, spectra):
                    results += searched
        except BusyError:
            pass
        except IncompleteAnswerError as error:
            if not _all_unavailable(error.nodes):
                raise
        else:
            if not any(_all_unavailable(answer.nodes) for _, answer in results):
                return results
        await asyncio.sleep(_RETRY_SECONDS)


def _all_unavailable(nodes: Sequence[NodeStatus]) -> bool:
    return all(node.status == "unavailable" for node in nodes)


def _counts_so_far(job: Job) -> ResultCounts:
    return ResultCounts(
        spectra=job.searched,
        matched=job.matched,
        ion_modes=job.ion_modes,
        last_index=job.last_index,
        missing={node.name: node for node in job.missing_nodes},
    )


def _update_progress(job: Job, search: FileSearch) -> None:
    """Copy the search's counts and notes to the job."""
    counts, selection = search.counts, search.selection
    job.searched, job.matched, job.last_index = counts.spectra, counts.matched, counts.last_index
    job.ion_modes, job.missing_nodes = counts.ion_modes, list(counts.missing.values())
    job.complete = not counts.missing
    job.progress = round(min(search.file.fraction_read, 0.999), 3)
    job.passed_over, job.notes = dict(selection.passed_over), selection.notes()
