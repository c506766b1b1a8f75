"""Reading what a page sends."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from urllib.parse import parse_qsl

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from massfed.errors import InputError
from massfed.text import shorten, with_line_feeds
from massfed_node.store.editing import check_new_library
from massfed_node.store.listing import Library, get_library
from massfed_node.store.store import Store

MAX_FORM_BYTES = 16 * 2**20
MAX_UPLOAD_BYTES = 2 * 2**30
MAX_UPLOAD_FILES = 10_000
PAGE_ROWS = 50
NEW_LIBRARY = "*"
"""The choice of a library that is still to be made. No library can have this name."""

_MAX_FIELDS = 100
_MAX_FIELD_BYTES = 2**16
_STALLED_SECONDS = 60

Form = Mapping[str, str]
"""A field that was not sent is empty."""


class ReceivedFile(NamedTuple):
    path: Path
    name: str
    """As the sender calls it. It is only ever shown."""


async def read_form(request: web.Request) -> Form:
    try:
        pairs = parse_qsl((await request.read()).decode(), max_num_fields=_MAX_FIELDS)
    except web.HTTPRequestEntityTooLarge:
        raise _too_large(f"{MAX_FORM_BYTES >> 20} MiB of text") from None
    except ValueError:
        raise InputError("the form is malformed") from None
    return defaultdict(str, {name: with_line_feeds(value) for name, value in pairs})


async def receive_files(request: web.Request, folder: Path) -> tuple[Form, list[ReceivedFile]]:
    """Save a multipart form's files in `folder`, under numbers."""
    if (request.content_length or 0) > MAX_UPLOAD_BYTES:
        raise _too_large(f"{MAX_UPLOAD_BYTES >> 20:,} MiB")
    form: dict[str, str] = defaultdict(str)
    files: list[ReceivedFile] = []
    fields = 0
    try:
        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader):
                raise ValueError
            if part.filename:
                if len(files) == MAX_UPLOAD_FILES:
                    raise _too_large(f"{MAX_UPLOAD_FILES:,} files; put them into one zip archive")
                name = shorten(PureWindowsPath(part.filename).name, 200)
                files.append(ReceivedFile(folder / str(len(files)), name))
                with files[-1].path.open("xb") as file:
                    while block := await _read_block(request, part):
                        await asyncio.to_thread(file.write, block)
                continue
            value, fields = b"", fields + 1
            while block := await _read_block(request, part):
                if len(value := value + block) > _MAX_FIELD_BYTES:
                    raise ValueError
            if fields > _MAX_FIELDS:
                raise ValueError
            form[part.name or ""] = value.decode()
    except (ValueError, AssertionError, RuntimeError, KeyError, HttpProcessingError):
        raise InputError("the upload is malformed or was cut short") from None
    if not files:
        raise InputError("choose a file first")
    return form, files


async def _read_block(request: web.Request, part: BodyPartReader) -> bytes:
    """Counts the bytes itself, as aiohttp's limit does not bind a streamed body."""
    try:
        block = await asyncio.wait_for(part.read_chunk(2**20), _STALLED_SECONDS)
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="the upload stalled") from None
    if request.content.total_bytes > MAX_UPLOAD_BYTES:
        raise _too_large(f"{MAX_UPLOAD_BYTES >> 20:,} MiB")
    return block


def _too_large(limit: str) -> web.HTTPError:
    return web.HTTPRequestEntityTooLarge(0, text=f"this is over the limit of {limit}")


def whole_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def page_rows(request: web.Request, total: int) -> range:
    """The part of a list that the address asks for, or else the last."""
    last = max(total - 1, 0) // PAGE_ROWS
    start = min(max((whole_number(request.query.get("page", "")) or 1) - 1, 0), last) * PAGE_ROWS
    return range(start, min(start + PAGE_ROWS, total))


def chosen_library(store: Store, form: Form, default_name: str = "") -> Library:
    """What the fields of the `destination` macro name. A new one is checked, not yet made."""
    if not form["library"]:
        raise InputError("choose a library")
    if form["library"] != NEW_LIBRARY:
        return get_library(store, form["library"])
    if not (name := form["new_library"].strip() or default_name):
        raise InputError("give the new library a name")
    return Library(check_new_library(store, name), 0, 0, bool(form["private"]), False)
