"""From an HTTP request with a file to a queued job."""

import asyncio
import os
import secrets
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import islice
from pathlib import Path

from aiohttp import web
from msgspec import to_builtins

from massfed.api.identify import IdentifySettings
from massfed.api.jobs import Job, JobRequest
from massfed.api.parsing import parse_fields, parse_parameters
from massfed.api.spectrum_search import SearchSettings
from massfed.client.file_search import FileSearch
from massfed.errors import InputError
from massfed.identification.domain import looks_accurate
from massfed.text import shorten
from massfed.web.uploads import Part, SizeLimit, form_parts, whole_body
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.bodies import throttled
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.memory import FREE_BYTES
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.jobs.arrivals import Arrival
from massfed_gateway.jobs.disk import writing_files
from massfed_gateway.jobs.job_file import open_upload
from massfed_gateway.jobs.queue import JOBS, LIFETIME, JobQueue, timestamp
from massfed_gateway.searches.identify import check_standards

MAX_UPLOAD_BYTES = 2 * 2**30

_SAMPLE_SPECTRA = 20
_SEARCH_ONLY = set(SearchSettings.__struct_fields__) - set(IdentifySettings.__struct_fields__)
_IDENTIFY_ONLY = set(IdentifySettings.__struct_fields__) - set(SearchSettings.__struct_fields__)

Parameters = list[tuple[str, str]]


async def submit_upload(request: web.Request) -> Job:
    """Queue a job for a multipart form with a `file`, or for a body that is the file itself.

    Settings come from the URL and the form's other fields. Raises InputError for bad ones, and for
    a file that holds nothing to search, and BusyError if there is no room for it.
    """
    queue, client = request.app[JOBS], current_client()
    _size_limit().check(request.content_length)
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise InputError("leave it out; a gzipped file is recognised", field="Content-Encoding")
    parameters = list(request.query.items())
    parse_parameters(JobRequest, parameters)
    queue.check_capacity(client)
    path = queue.storage.uploads / secrets.token_urlsafe(24)
    queue.space.open(path.name, client)
    try:
        queue.space.check(path.name)
        async with queue.arrivals.admit(client) as arrival:
            save = partial(_receive_file, queue, arrival, path)
            if request.content_type == "multipart/form-data":
                parameters += await _receive_form(request, path, save)
            else:
                await save(whole_body(request, _size_limit()))
        job = await offload(_plan, path, parameters, costly=path.stat().st_size > FREE_BYTES)
        if job.identify:
            check_standards(request.app[FEDERATION], job.identify)
    except BaseException:
        queue.drop_upload(path.name, keep_results=False)
        raise
    await asyncio.shield(queue.add(job, client))
    return job


def _size_limit() -> SizeLimit:
    text = f"the upload is over the limit of {MAX_UPLOAD_BYTES >> 20:,} MiB; use `massfed search`"
    return SizeLimit(MAX_UPLOAD_BYTES, text)


async def _receive_form(
    request: web.Request, path: Path, save: Callable[[Part], Awaitable[None]]
) -> Parameters:
    """Have `save` write a form's file to `path`, and return its other fields."""
    parameters: Parameters = []
    file_name = None
    async for part in form_parts(request, _size_limit()):
        if part.name != "file":
            parameters.append((part.name, await part.text(advice="; send the spectra as `file`")))
        elif path.exists():
            raise InputError("a job takes one file", field="file")
        else:
            file_name = part.file_name
            await save(part)
    if not path.exists():
        raise InputError("this field is required", field="file")
    if file_name and "file_name" not in {*request.query, *dict(parameters)}:
        parameters.append(("file_name", file_name))
    return parameters


async def _receive_file(queue: JobQueue, arrival: Arrival, path: Path, part: Part) -> None:
    """Save an upload to `path`, counting each block against the limits on space."""
    counted = 0

    def count_block() -> None:
        nonlocal counted
        arrival.note_data()
        queue.space.add(path.name, upload=file.tell() - counted)
        counted = file.tell()
        queue.space.check(path.name)

    with writing_files():
        queue.storage.make_folders()
        with path.open("wb") as file:
            await throttled(part).save(file, count_block)
            file.flush()
            await asyncio.to_thread(os.fsync, file.fileno())


def _plan(path: Path, parameters: Parameters) -> Job:
    """Make the job for an upload.

    Looks at the first spectra, to refuse a useless file at once and to choose the method.
    """
    asked = parse_parameters(JobRequest, parameters)
    name = shorten(asked.file_name, 255)
    search_settings = sorted(_SEARCH_ONLY.intersection(n for n, text in parameters if text.strip()))
    if asked.method == "identify" and search_settings:
        raise InputError("applies to the method search, not to identify", field=search_settings[0])
    defaults = IdentifySettings()
    own = sorted(n for n in _IDENTIFY_ONLY if getattr(asked, n) != getattr(defaults, n))
    if own and (asked.method == "search" or search_settings):
        raise InputError("applies to the method identify, not to search", field=own[0])
    with open_upload(path, name, asked) as file:
        sample = list(islice(FileSearch(file, asked.needs_precursor).queries(), _SAMPLE_SPECTRA))
    fitting = sum(map(looks_accurate, sample))
    identifies = (
        asked.method == "identify"
        or bool(own)
        or (asked.method == "auto" and not search_settings and fitting * 2 > len(sample))
    )
    shared = {field: getattr(asked, field) for field in IdentifySettings.__struct_fields__}
    return Job(
        id=path.name,
        status="queued",
        method="identify" if identifies else "search",
        file_name=name,
        file_format=file.format,
        created=timestamp(),
        expires=timestamp(LIFETIME),
        search=None if identifies else SearchSettings(**asked.applied()),
        identify=parse_fields(IdentifySettings, to_builtins(shared)) if identifies else None,
        skip_invalid=asked.skip_invalid,
        time_unit=asked.time_unit,
    )
