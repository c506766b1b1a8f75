"""Reading a search form, which may come with a file."""

import tempfile
from typing import IO, NamedTuple

from aiohttp import web

from massfed.errors import InputError
from massfed.web.uploads import SizeLimit, form_parts
from massfed_gateway.portal.parameters import Parameters

_MAX_FIELDS = 5000
"""Each value of a filter is a field, and each of four filters may have 1,000."""


class FormFile(NamedTuple):
    """The file of a form, in a temporary file that goes when it is closed."""

    name: str
    content: IO[bytes]


async def read_form(request: web.Request) -> tuple[Parameters, FormFile | None]:
    """A form's fields, and its `file` if one was chosen. Raises InputError if it is malformed."""
    size = request.client_max_size
    limit = SizeLimit(size, f"a search form takes {size >> 20} MiB at most")
    if request.content_type == "multipart/form-data":
        return await _read_multipart(request, limit)
    try:
        return Parameters((await request.post()).items()), None
    except web.HTTPRequestEntityTooLarge:
        raise web.HTTPRequestEntityTooLarge(size, text=limit.message) from None
    except (ValueError, LookupError):
        raise InputError("the form is malformed or cut short") from None


async def _read_multipart(
    request: web.Request, limit: SizeLimit
) -> tuple[Parameters, FormFile | None]:
    fields, file = [], None
    async for part in form_parts(request, limit, _MAX_FIELDS):
        if part.file_name is None:
            fields.append((part.name, await part.text(limit.size)))
        elif part.name == "file" and file is None:
            file = FormFile(part.file_name, tempfile.TemporaryFile())  # noqa: SIM115
            await part.save(file.content)
            file.content.seek(0)
    return Parameters(fields), file
