"""A request's JSON as a typed query, without ever building more objects than a legal one has."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from massfed.api.parsing import parse_json
from massfed.api.spectrum_search import (
    MAX_BATCH_SPECTRA,
    MAX_QUERY_PEAKS,
    BatchSpectrum,
    check_query_peaks,
)
from massfed.errors import InputError
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed_gateway.fair_share.bodies import read_body
from massfed_gateway.fair_share.memory import RESERVATION
from massfed_gateway.fair_share.threads import offload, paced

Q = TypeVar("Q")

_MAX_VALUES = 8 * MAX_QUERY_PEAKS
"""The most JSON values that are parsed in one piece. A peak is three: two numbers and a list."""
_BYTES_PER_VALUE = 48
_PARSED_ON_THE_LOOP = 2**15
_COSTLY_BYTES = 2**18

_Fields = dict[str, msgspec.Raw]


async def read_query(request: web.Request, kind: type[Q]) -> Q:
    """The query in a request's body. Raises InputError."""
    body = await read_body(request)
    if len(body) <= _PARSED_ON_THE_LOOP:
        return parse_json(kind, body)
    values = await offload(_count_values, body, costly=len(body) > 8 * _COSTLY_BYTES)
    _refuse_too_many(values)
    await request[RESERVATION].wait_to_hold(len(body) + values * _BYTES_PER_VALUE)
    return await offload(parse_json, kind, body, costly=len(body) > _COSTLY_BYTES)


async def read_batch(request: web.Request, kind: type[Q]) -> tuple[Q, Iterable[Spectrum]]:
    """A batch's settings, and its spectra, which have all been checked. Raises InputError."""
    body = await read_body(request)
    if len(body) <= _PARSED_ON_THE_LOOP:
        return _parse_batch(kind, body)
    return await offload(_parse_batch, kind, body, costly=len(body) > _COSTLY_BYTES)


def _count_values(body: bytes) -> int:
    """An upper bound on the number of values in a JSON text, found without parsing it."""
    return body.count(b",") + body.count(b"[") + body.count(b"{")


def _refuse_too_many(values: int, field: str = "peaks") -> None:
    if values > _MAX_VALUES:
        cause = f"about {values // 3:,} peaks are over the limit of {MAX_QUERY_PEAKS:,}"
        raise InputError(f"{cause}; centroid the spectrum first", field=field)


def _parse_batch(kind: type[Any], body: bytes) -> tuple[Any, Iterable[Spectrum]]:
    if _count_values(body) > _MAX_VALUES:
        return _parse_large_batch(kind, body)
    batch = parse_json(kind, body)
    check = getattr(batch, "check", check_query_peaks)
    spectra = [_checked(each, position, check) for position, each in enumerate(batch.queries)]
    batch.queries.clear()
    return batch, spectra


def _parse_large_batch(kind: type[Any], body: bytes) -> tuple[Any, Iterable[Spectrum]]:
    """Parse a batch one spectrum at a time: once to check them all, and again to search them."""
    fields, queries = _split_batch(body)
    settings = msgspec.json.encode(fields | {"queries": [{"peaks": []}]})
    _refuse_too_many(_count_values(settings), "filters")
    batch = parse_json(kind, settings)
    check = getattr(batch, "check", check_query_peaks)
    if not 0 < len(queries) <= MAX_BATCH_SPECTRA:
        raise InputError(f"expected a list of 1 to {MAX_BATCH_SPECTRA:,} spectra", field="queries")

    def texts() -> Iterator[tuple[int, bytes]]:
        return enumerate(map(msgspec.json.encode, queries))

    def spectra() -> Iterator[Spectrum]:
        for position, text in texts():
            yield _checked(text, position, check, type(batch.queries[0]))

    for position, text in texts():
        _refuse_too_many(_count_values(text), f"queries[{position}].peaks")
    for _ in paced(spectra()):
        pass
    return batch, spectra()


def _split_batch(body: bytes) -> tuple[_Fields, list[_Fields]]:
    """A batch's other fields and each query's, all still as JSON text."""
    try:
        if (encoding := json.detect_encoding(body)) != "utf-8":
            body = body.decode(encoding).encode()
        if body.count(b"{") + body.count(b":") > _MAX_VALUES:
            raise InputError(f"a batch has at most {MAX_BATCH_SPECTRA:,} spectra", field="queries")
        fields = msgspec.json.decode(body, type=_Fields)
        queries = fields.pop("queries", b"[]")
        return fields, msgspec.json.decode(queries, type=list[_Fields])
    except msgspec.ValidationError:
        raise InputError("expected a list of objects, each a spectrum", field="queries") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {shorten(str(error), 120)}") from None


def _checked(
    query: BatchSpectrum | bytes,
    position: int,
    check: Callable[[Spectrum], None],
    kind: type[BatchSpectrum] = BatchSpectrum,
) -> Spectrum:
    """One spectrum of a batch, checked. An InputError names its position in `queries`."""
    try:
        parsed = parse_json(kind, query) if isinstance(query, bytes) else query
        check(spectrum := parsed.spectrum())
    except InputError as error:
        field = ".".join(filter(None, (f"queries[{position}]", error.field)))
        raise InputError(error.cause, field=field) from None
    return spectrum
