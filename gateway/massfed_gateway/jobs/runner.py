"""Carrying out one job, from wherever it had got to."""

import asyncio
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from massfed.api.jobs import Job, MissingNode
from massfed.api.nodes import NodeStatus
from massfed.errors import BusyError, IncompleteAnswerError, InputError
from massfed.formats.reading import SpectrumFile
from massfed.formats.selection import Selection
from massfed.reports.results import Result, matches, missing_nodes
from massfed.spectrum import Spectrum, in_groups
from massfed_gateway.federation.federation import Federation
from massfed_gateway.jobs.database import JobDatabase
from massfed_gateway.searches.identify import identify_batch
from massfed_gateway.searches.spectrum import search_batch

MAX_JOB_SPECTRA = 500_000

_SPECTRA_PER_STEP = 256
_PEAKS_PER_STEP = 200_000
_RETRY_SECONDS = 1.0


async def run_job(job: Job, upload: Path, database: JobDatabase, federation: Federation) -> None:
    """Each step's results are saved with the count so far, so a restart loses and doubles none."""
    job.status = "running"
    if not await asyncio.to_thread(database.update, job):
        return
    selection = Selection(job.search is not None and job.search.needs_precursor)
    with await asyncio.to_thread(SpectrumFile, upload, job.file_name) as file:
        remaining = islice(selection.queries(file), job.searched, None)
        steps = in_groups(remaining, _SPECTRA_PER_STEP, _PEAKS_PER_STEP)
        while spectra := await asyncio.to_thread(lambda: next(steps, [])):
            if job.searched + len(spectra) > MAX_JOB_SPECTRA:
                cause = f"has more than {MAX_JOB_SPECTRA:,} spectra; use `massfed search`"
                raise InputError(cause, source=job.file_name)
            results = await _answer(job, spectra, federation)
            _count(job, results)
            job.progress = round(min(file.fraction_read, 0.999), 3)
            job.passed_over, job.notes = dict(selection.passed_over), selection.notes()
            if not await asyncio.to_thread(database.update, job, results, federation.nodes()):
                return
    job.passed_over, job.notes = dict(selection.passed_over), selection.notes()
    if not job.searched:
        raise InputError(f"holds nothing to search. {' '.join(job.notes)}", source=job.file_name)
    job.status, job.progress = "done", 1.0
    await asyncio.to_thread(database.update, job)


async def _answer(job: Job, spectra: list[Spectrum], federation: Federation) -> list[Result]:
    """Waits while the nodes are busy or all away, as they may be just after a restart."""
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
            if not _all_away(error.nodes):
                raise
        else:
            if not any(_all_away(answer.nodes) for _, answer in results):
                return results
        await asyncio.sleep(_RETRY_SECONDS)


def _all_away(nodes: Sequence[NodeStatus]) -> bool:
    return all(node.status == "unavailable" for node in nodes)


def _count(job: Job, results: Sequence[Result]) -> None:
    missing = {node.name: node for node in job.missing_nodes}
    for spectrum, answer in results:
        job.searched += 1
        job.matched += bool(matches(answer))
        if spectrum.ion_mode and spectrum.ion_mode not in job.ion_modes:
            job.ion_modes.append(spectrum.ion_mode)
        index = spectrum.index or 0
        for name in missing_nodes(answer):
            node = missing.setdefault(name, MissingNode(name, 0, []))
            node.spectra += 1
            continues = node.indexes and node.indexes[-1][1] == job.last_index
            node.indexes.append((node.indexes.pop()[0] if continues else index, index))
        job.last_index = index
    job.missing_nodes = list(missing.values())
    job.complete = not missing
