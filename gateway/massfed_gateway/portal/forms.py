"""Reading a search form, which may come with a file."""

import re
import tempfile
from collections.abc import AsyncIterator
from dataclasses import replace
from typing import IO, NamedTuple
from urllib.parse import unquote_to_bytes

from aiohttp import web

from massfed.errors import InputError
from massfed.web.uploads import Part, SizeLimit, form_parts
from massfed_gateway.fair_share.bodies import MAX_BODY_BYTES, read_body, throttled
from massfed_gateway.fair_share.memory import FREE_BYTES, RESERVATION
from massfed_gateway.fair_share.threads import offload, paced
from massfed_gateway.portal.parameters import Parameters

_MAX_FIELDS = 5000
"""Each value of a filter is a field, and each of four filters may have 1,000."""
_LIMIT = SizeLimit(MAX_BODY_BYTES, f"a search form takes {MAX_BODY_BYTES >> 20} MiB at most")
_COPIES_OF_TEXT = 4
_PIECES = re.compile(rb"(?s).{1,65536}[^%]{0,2}")
"""No piece ends inside an escape such as `%41`."""


class FormFile(NamedTuple):
    """The file of a form, in a temporary file that goes when it is closed."""

    name: str
    content: IO[bytes]


async def read_form(request: web.Request) -> tuple[Parameters, FormFile | None]:
    """A form's fields, and its `file` if one was chosen. Raises InputError if it is malformed."""
    if request.content_type == "multipart/form-data":
        return await _read_multipart(request)
    if request.content_type != "application/x-www-form-urlencoded":
        return Parameters(), None
    body = await read_body(request, _LIMIT)
    await request[RESERVATION].wait_to_hold(_COPIES_OF_TEXT * len(body))
    is_costly = len(body) > FREE_BYTES
    return await offload(_parse, body, request.charset or "utf-8", costly=is_costly), None


def _parse(body: bytes, charset: str) -> Parameters:
    def decode(quoted: bytes) -> str:
        # Piece by piece, as `unquote_to_bytes` makes an object of every escape.
        pieces = paced(_PIECES.finditer(quoted.replace(b"+", b" ")))
        return b"".join(unquote_to_bytes(piece[0]) for piece in pieces).decode(charset, "replace")

    if body.count(b"&") >= _MAX_FIELDS:
        raise InputError("the form has too many fields")
    pairs = (field.partition(b"=") for field in body.rstrip().split(b"&") if field)
    try:
        return Parameters((decode(name), decode(value)) for name, _, value in pairs)
    except (ValueError, LookupError):
        raise InputError("the form is malformed or cut short") from None


async def _read_multipart(request: web.Request) -> tuple[Parameters, FormFile | None]:
    fields, file, text_bytes = [], None, 0
    _LIMIT.check(stated := request.content_length or 0)
    await request[RESERVATION].wait_to_hold(stated)

    async def blocks(part: Part) -> AsyncIterator[bytes]:
        async for block in throttled(part).blocks:
            yield block
            # A file counts too, as the folder for temporary files is often in memory.
            size = max(request.content.total_bytes, stated) + (_COPIES_OF_TEXT - 1) * text_bytes
            await request[RESERVATION].wait_to_hold(size)

    async for part in form_parts(request, _LIMIT, _MAX_FIELDS):
        if part.file_name is None:
            data = bytearray()
            async for block in blocks(part):
                data += block
                text_bytes += len(block)
            fields.append((part.name, data.decode(errors="replace")))
        elif part.name == "file" and file is None:
            file = FormFile(part.file_name, tempfile.TemporaryFile())  # noqa: SIM115
            await replace(part, blocks=blocks(part)).save(file.content)
            file.content.seek(0)
    return Parameters(fields), file
