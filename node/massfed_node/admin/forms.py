"""Reading what a page sends."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl

from aiohttp import web

from massfed.errors import InputError
from massfed.text import with_line_feeds
from massfed.web.uploads import MAX_FIELDS, SizeLimit, form_parts
from massfed_node.store.editing import check_new_library
from massfed_node.store.listing import Library, get_library
from massfed_node.store.store import Store

MAX_FORM_BYTES = 16 * 2**20
MAX_UPLOAD_BYTES = 2 * 2**30
MAX_UPLOAD_FILES = 10_000
PAGE_ROWS = 50
NEW_LIBRARY = "*"
"""The choice of a library that is still to be made. No library can have this name."""


Form = Mapping[str, str]
"""A field that was not sent is empty."""


class ReceivedFile(NamedTuple):
    """An uploaded file, saved on disk."""

    path: Path
    name: str
    """As the sender calls it. It is only ever shown."""


async def read_form(request: web.Request) -> Form:
    """Read a URL-encoded form, with its line ends turned into line feeds."""
    try:
        pairs = parse_qsl((await request.read()).decode(), max_num_fields=MAX_FIELDS)
    except web.HTTPRequestEntityTooLarge:
        text = _over(f"{MAX_FORM_BYTES >> 20} MiB of text")
        raise web.HTTPRequestEntityTooLarge(MAX_FORM_BYTES, text=text) from None
    except ValueError:
        raise InputError("the form is malformed") from None
    return defaultdict(str, {name: with_line_feeds(value) for name, value in pairs})


async def receive_files(request: web.Request, folder: Path) -> tuple[Form, list[ReceivedFile]]:
    """Save a multipart form's files in `folder`, under numbers."""
    limit = SizeLimit(MAX_UPLOAD_BYTES, _over(f"{MAX_UPLOAD_BYTES >> 20:,} MiB"))
    most_files = SizeLimit(
        MAX_UPLOAD_FILES, _over(f"{MAX_UPLOAD_FILES:,} files; put them into one zip archive")
    )
    form: dict[str, str] = defaultdict(str)
    files: list[ReceivedFile] = []
    async for part in form_parts(request, limit):
        if part.file_name is None:
            form[part.name] = await part.text()
            continue
        most_files.check(len(files) + 1)
        files.append(ReceivedFile(folder / str(len(files)), part.file_name))
        with files[-1].path.open("xb") as file:
            await part.save(file)
    if not files:
        raise InputError("choose a file first")
    return form, files


def _over(limit: str) -> str:
    return f"this is over the limit of {limit}"


def whole_number(text: str) -> int | None:
    """The number that 1 to 9 digits spell, or None for any other text."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def page_rows(request: web.Request, total: int) -> range:
    """The rows of a list on the page that the URL asks for. Past the end, the last page."""
    last = max(total - 1, 0) // PAGE_ROWS
    start = min(max((whole_number(request.query.get("page", "")) or 1) - 1, 0), last) * PAGE_ROWS
    return range(start, min(start + PAGE_ROWS, total))


def chosen_library(store: Store, form: Form, default_name: str = "") -> Library:
    """The library that the fields of the `destination` macro name.

    A new one is checked, but not yet made.
    """
    if not form["library"]:
        raise InputError("choose a library")
    if form["library"] != NEW_LIBRARY:
        return get_library(store, form["library"])
    if not (name := form["new_library"].strip() or default_name):
        raise InputError("give the new library a name")
    return Library(check_new_library(store, name), 0, 0, bool(form["private"]), False)
