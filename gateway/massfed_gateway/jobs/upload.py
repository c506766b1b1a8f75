"""From an HTTP request with a file to a queued job."""

import asyncio
import os
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from aiohttp import web
from msgspec import to_builtins

from massfed.annotation.feature_table import FeatureTable, holds_spectra
from massfed.api.identify import IdentifySettings
from massfed.api.jobs import Job, JobRequest
from massfed.api.parsing import parse_fields, parse_parameters
from massfed.api.spectrum_search import SearchSettings
from massfed.client.file_search import FileSearch, lack_polarity
from massfed.errors import InputError
from massfed.identification.domain import ionization_of, looks_accurate
from massfed.text import shorten
from massfed.web.uploads import Part, SizeLimit, form_parts, whole_body
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.bodies import throttled
from massfed_gateway.fair_share.context import current_client
from massfed_gateway.fair_share.memory import FREE_BYTES
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.jobs.arrivals import Arrival
from massfed_gateway.jobs.disk import writing_files
from massfed_gateway.jobs.job_file import open_spectra
from massfed_gateway.jobs.queue import JOBS, LIFETIME, JobQueue, timestamp
from massfed_gateway.jobs.storage import JobStorage
from massfed_gateway.searches.identify import check_standards

MAX_UPLOAD_BYTES = 2 * 2**30
MAX_TABLE_BYTES = 100 * 10**6

_SAMPLE_SPECTRA = 20
_SEARCH_ONLY = set(SearchSettings.__struct_fields__) - set(IdentifySettings.__struct_fields__)
_IDENTIFY_ONLY = set(IdentifySettings.__struct_fields__) - set(SearchSettings.__struct_fields__)

Parameters = list[tuple[str, str]]


async def submit_upload(request: web.Request, identifies_ei: bool = False) -> Job:
    """Queue a job for a multipart form with a `file`, or for a body that is the file itself.

    Settings come from the URL and the form's other fields. Raises InputError for bad ones, and for
    a file that holds nothing to search, and BusyError if there is no room for it.

    With `identifies_ei`, the method `auto` identifies EI spectra too. The API cannot, as programs
    expect hits for those.
    """
    queue, client = request.app[JOBS], current_client()
    _size_limit().check(request.content_length)
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise InputError("leave it out; a gzipped file is recognised", field="Content-Encoding")
    parameters = list(request.query.items())
    parse_parameters(JobRequest, parameters)
    queue.check_capacity(client)
    path = queue.storage.uploads / secrets.token_urlsafe(24)
    table_path = path.with_suffix(".table")
    queue.space.open(path.name, client)
    try:
        queue.space.check(path.name)
        async with queue.arrivals.admit(client) as arrival:
            save = partial(_receive_file, queue, arrival, path.name)
            table_name = None
            if request.content_type == "multipart/form-data":
                fields, table_name = await _receive_form(request, path, table_path, save)
                parameters += fields
            else:
                await save(path, whole_body(request, _size_limit()))
        size = sum(each.stat().st_size for each in (path, table_path) if each.exists())
        job = await offload(
            _plan,
            queue.storage,
            path,
            table_name,
            parameters,
            identifies_ei,
            costly=size > FREE_BYTES,
        )
        if job.identify:
            check_standards(request.app[FEDERATION], job.identify)
        queue.space.add(job.id, results=queue.storage.sizes(job.id)[1])
    except BaseException:
        queue.drop_upload(path.name, keep_results=False)
        queue.storage.drop_results_file(path.name)
        raise
    finally:
        with suppress(OSError):
            table_path.unlink()
    await asyncio.shield(queue.add(job, client))
    return job


def _size_limit() -> SizeLimit:
    text = f"the upload is over the limit of {MAX_UPLOAD_BYTES >> 20:,} MiB; use `massfed search`"
    return SizeLimit(MAX_UPLOAD_BYTES, text)


async def _receive_form(
    request: web.Request,
    path: Path,
    table_path: Path,
    save: Callable[[Path, Part], Awaitable[None]],
) -> tuple[Parameters, str | None]:
    """Have `save` write a form's files, and return its other fields and its table's name."""
    parameters: Parameters = []
    names: dict[str, str | None] = {}
    async for part in form_parts(request, _size_limit()):
        if part.name not in ("file", "table"):
            parameters.append((part.name, await part.text(advice="; send the spectra as `file`")))
        elif part.name in names:
            raise InputError(f"a job takes one {part.name}", field=part.name)
        else:
            names[part.name] = part.file_name
            await save(path if part.name == "file" else table_path, part)
    # A browser sends an empty part for a file that was not chosen.
    has_table = "table" in names and bool(names["table"] or table_path.stat().st_size)
    if "file" not in names and not has_table:
        raise InputError("this field is required", field="file")
    if (file_name := names.get("file")) and "file_name" not in {*request.query, *dict(parameters)}:
        parameters.append(("file_name", file_name))
    return parameters, (names["table"] or "table") if has_table else None


async def _receive_file(
    queue: JobQueue, arrival: Arrival, job_id: str, path: Path, part: Part
) -> None:
    """Save an upload to `path`, counting each block against the limits on space."""
    counted = 0

    def count_block() -> None:
        nonlocal counted
        arrival.note_data()
        queue.space.add(job_id, upload=file.tell() - counted)
        counted = file.tell()
        queue.space.check(job_id)

    with writing_files():
        queue.storage.make_folders()
        with path.open("wb") as file:
            await throttled(part).save(file, count_block)
            file.flush()
            await asyncio.to_thread(os.fsync, file.fileno())


def _plan(
    storage: JobStorage,
    path: Path,
    table_name: str | None,
    parameters: Parameters,
    identifies_ei: bool,
) -> Job:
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
    spectra: Path | None = path
    table_path = path.with_suffix(".table")
    if table_name and not (path.exists() and path.stat().st_size):
        spectra, name = None, table_name
    elif holds_spectra(path):
        spectra, table_path, table_name = (
            None,
            table_path if table_name else path,
            table_name or name,
        )
    data = _table_bytes(table_path, table_name) if table_name else None
    table = FeatureTable(data, table_name or "") if data is not None else None
    with open_spectra(spectra, name, asked, table) as file:
        queries = FileSearch(file, asked.needs_precursor).queries(may_be_empty=table is not None)
        sample = list(islice(queries, _SAMPLE_SPECTRA))
    if table and not asked.filters.ion_mode and lack_polarity(sample):
        raise InputError(f"{name} states no polarity; choose one", field="ion_mode")
    fitting = sum(looks_accurate(s) or (identifies_ei and ionization_of(s) == "ei") for s in sample)
    identifies = (
        asked.method == "identify"
        or bool(own)
        or (
            asked.method == "auto"
            and not search_settings
            and (fitting * 2 > len(sample) or bool(table))
        )
    )
    shared = {field: getattr(asked, field) for field in IdentifySettings.__struct_fields__}
    job = Job(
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
        file_prior=asked.file_prior,
        table_name=table_name,
    )
    if data is not None:
        with storage.opened(job) as (rows, _):
            rows.save_table(data)
    return job


def _table_bytes(path: Path, name: str) -> bytes:
    if path.stat().st_size > MAX_TABLE_BYTES:
        cause = f"is over the limit of {MAX_TABLE_BYTES // 10**6} MB; use `massfed annotate`"
        raise InputError(cause, source=name, field="table")
    return path.read_bytes()
