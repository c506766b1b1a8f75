"""Charging each request's time and memory to its client."""

import asyncio
import math
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from massfed.errors import BusyError
from massfed_gateway.fair_share.context import SCHEDULER, acting_for, client_key
from massfed_gateway.fair_share.memory import FREE_BYTES, RESERVATION, MemoryBudget, Reservation
from massfed_gateway.fair_share.scheduler import Scheduler
from massfed_gateway.middleware.clients import ClientResolver

_REFUSAL_SECONDS = 1.0
_SLOWEST_BYTES_PER_SECOND = 10_000
_LARGE_ANSWER_BYTES = 16 * FREE_BYTES


def share_fairly(scheduler: Scheduler, clients: ClientResolver) -> Middleware:
    """A middleware under which all that a request does counts as its client's."""
    budget = MemoryBudget()

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        client = client_key(clients.of(request).address)
        SCHEDULER.set(scheduler)
        request[RESERVATION] = reservation = Reservation(budget, client)
        try:
            with acting_for(client):
                reservation.hold(len(request.raw_path))
                response = await handler(request)
            body = response.body if isinstance(response, web.Response) else None
            if isinstance(body, bytes) and len(body) > _LARGE_ANSWER_BYTES:
                reservation.hold(len(body))
                await _send(request, response, len(body))
            return response
        except BusyError:
            if request.body_exists and (request.content_length or math.inf) > FREE_BYTES:
                # The body must still be read to its end, so its sender may not repeat it at once.
                reservation.hold(0)
                await asyncio.sleep(_REFUSAL_SECONDS)
            raise
        finally:
            reservation.hold(0)

    return middleware


async def _send(request: web.Request, response: web.StreamResponse, size: int) -> None:
    """Send an answer here, so that it stays reserved while a slow client reads it."""
    try:
        async with asyncio.timeout(60 + size / _SLOWEST_BYTES_PER_SECOND):
            with suppress(ConnectionError):
                await response.prepare(request)
                await response.write_eof()
    except TimeoutError:
        if request.transport:
            request.transport.abort()
