"""A route with its types, from which both its handler and its documentation follow."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import Any, TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from massfed.api.problems import problem_of
from massfed.errors import MassfedError
from massfed.spectrum import Spectrum
from massfed_gateway.api.json_bodies import read_batch, read_query
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.federation.federation import Federation
from massfed_gateway.responses import json_response

Q = TypeVar("Q")
A = TypeVar("A")

JSON = "application/json"
JSON_LINES = "application/x-ndjson"


@dataclass(frozen=True)
class Operation:
    """One route of the API: its handler, and the types that the OpenAPI document shows."""

    method: str
    path: str
    summary: str
    handler: Handler
    answers: Mapping[str, Any]
    """The type of the answer in each media type."""
    body: Mapping[str, Any] = field(default_factory=dict)
    """The type of the request's body in each media type."""
    query: type[msgspec.Struct] | None = None
    """The type of the URL's query parameters."""
    status: int = 200


def query_operation(
    path: str,
    summary: str,
    query: type[Q],
    answer: type[A],
    search: Callable[[Federation, Q], Awaitable[A]],
) -> Operation:
    """A POST route that parses a JSON query, calls `search`, and answers in JSON."""

    async def handle(request: web.Request) -> web.Response:
        parsed = await read_query(request, query)
        return json_response(await search(request.app[FEDERATION], parsed))

    return Operation("POST", path, summary, handle, {JSON: answer}, {JSON: query})


def batch_operation(
    path: str,
    summary: str,
    query: type[Any],
    answer: type[A],
    search: Callable[
        [Federation, Any, Iterable[Spectrum]], AsyncGenerator[list[tuple[Spectrum, A]], None]
    ],
) -> Operation:
    """A POST route that takes many spectra as `queries`, and streams one JSON answer a line.

    A failure after the stream has begun is sent as a last line, with the key `problem`.
    """

    async def handle(request: web.Request) -> web.StreamResponse:
        batch, spectra = await read_batch(request, query)
        response = web.StreamResponse(headers={"Content-Type": JSON_LINES})
        lines = msgspec.json.Encoder().encode_lines
        try:
            async with aclosing(search(request.app[FEDERATION], batch, spectra)) as chunks:
                async for chunk in chunks:
                    await response.prepare(request)
                    await response.write(lines([answer for _, answer in chunk]))
        except MassfedError as error:
            if not response.prepared:
                raise
            await response.write(lines([{"problem": problem_of(error)}]))
        return response

    return Operation("POST", path, summary, handle, {JSON_LINES: answer}, {JSON: query})
