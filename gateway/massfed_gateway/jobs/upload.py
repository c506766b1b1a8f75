"""From an HTTP request with a file to a queued job."""

import asyncio
import os
import secrets
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import islice
from pathlib import Path, PureWindowsPath

from aiohttp import BodyPartReader, web
from msgspec import to_builtins

from massfed.api.identify import IdentifySettings
from massfed.api.jobs import Job, JobRequest
from massfed.api.parsing import parse_fields, parse_parameters
from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.formats.selection import Selection
from massfed.identification.domain import uncalibrated_reason
from massfed.text import shorten
from massfed_gateway.jobs.queue import JOBS, LIFETIME, JobQueue, timestamp

MAX_UPLOAD_BYTES = 2 * 2**30

_MAX_FIELDS = 200
_MAX_FIELD_BYTES = 2**16
_BLOCK_BYTES = 2**20
_STALLED_SECONDS = 60
_SAMPLE_SPECTRA = 20
_SEARCH_ONLY = set(SearchSettings.__struct_fields__) - set(IdentifySettings.__struct_fields__)

Parameters = list[tuple[str, str]]


async def submit_upload(request: web.Request) -> Job:
    """Take a multipart form with a `file`, or a body that is the file itself.

    Settings come from the address and the form's other fields. Raises InputError for bad ones,
    and for a file that holds nothing to search.
    """
    queue = request.app[JOBS]
    if (request.content_length or 0) > MAX_UPLOAD_BYTES:
        raise _too_large()
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        # aiohttp would unpack a gzip stream that is cut short, and not say so.
        raise InputError("leave it out; a gzipped file is recognised", field="Content-Encoding")
    parameters = list(request.query.items())
    parse_parameters(JobRequest, parameters)
    path = queue.uploads / secrets.token_urlsafe(24)
    queue.receiving.add(path)
    try:
        queue.check_room()
        if request.content_type == "multipart/form-data":
            parameters += await _receive_form(request, queue, path)
        else:
            await _receive_file(partial(request.content.read, _BLOCK_BYTES), queue, path)
        job = await asyncio.to_thread(_plan, path, parameters)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    finally:
        queue.receiving.discard(path)
    await asyncio.shield(queue.add(job))
    return job


def _too_large() -> web.HTTPError:
    text = f"the upload is over the limit of {MAX_UPLOAD_BYTES >> 20:,} MiB; use `massfed search`"
    return web.HTTPRequestEntityTooLarge(MAX_UPLOAD_BYTES, text=text)


async def _receive_form(request: web.Request, queue: JobQueue, path: Path) -> Parameters:
    parameters: Parameters = []
    file_name = None
    try:
        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader) or len(parameters) > _MAX_FIELDS:
                raise InputError("the form has too many fields, or nested ones")
            if part.name != "file":
                parameters.append((part.name or "", await _receive_field(part)))
            elif path.exists():
                raise InputError("a job takes one file", field="file")
            else:
                file_name = part.filename
                await _receive_file(partial(part.read_chunk, _BLOCK_BYTES), queue, path)
    except InputError:
        raise
    except (ValueError, AssertionError, RuntimeError):
        raise InputError("the multipart form is malformed or cut short") from None
    if not path.exists():
        raise InputError("this field is required", field="file")
    if file_name and "file_name" not in {*request.query, *dict(parameters)}:
        parameters.append(("file_name", shorten(PureWindowsPath(file_name).name, 200)))
    return parameters


async def _receive_field(part: BodyPartReader) -> str:
    data = b""
    while block := await part.read_chunk():
        if len(data := data + block) > _MAX_FIELD_BYTES:
            raise InputError(
                "is too long; send the spectra as `file`", field=shorten(f"{part.name}")
            )
    return data.decode(errors="replace")


async def _receive_file(read: Callable[[], Awaitable[bytes]], queue: JobQueue, path: Path) -> None:
    """Counts the bytes itself, as aiohttp's limit does not bind a streamed body."""
    size = checked = 0
    with path.open("wb") as file:
        try:
            while block := await asyncio.wait_for(read(), _STALLED_SECONDS):
                if (size := size + len(block)) > MAX_UPLOAD_BYTES:
                    raise _too_large()
                if size > checked + 64 * _BLOCK_BYTES:
                    queue.check_room()
                    checked = size
                await asyncio.to_thread(file.write, block)
        except TimeoutError:
            raise web.HTTPRequestTimeout(text="the upload stalled") from None
        file.flush()
        await asyncio.to_thread(os.fsync, file.fileno())


def _plan(path: Path, parameters: Parameters) -> Job:
    """Look at the first spectra, to refuse a useless file at once and to choose the method."""
    asked = parse_parameters(JobRequest, parameters)
    name = shorten(asked.file_name, 255)
    search_settings = sorted(_SEARCH_ONLY.intersection(n for n, text in parameters if text.strip()))
    if asked.method == "identify" and search_settings:
        raise InputError("applies to the method search, not to identify", field=search_settings[0])
    selection = Selection(asked.needs_precursor)
    with SpectrumFile(path, name) as file:
        sample = list(islice(selection.queries(file), _SAMPLE_SPECTRA))
    if not sample:
        raise InputError(f"holds nothing to search. {' '.join(selection.notes())}", source=name)
    fitting = sum(uncalibrated_reason(spectrum) is None for spectrum in sample)
    identifies = asked.method == "identify" or (
        asked.method == "auto" and not search_settings and fitting * 2 > len(sample)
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
    )
