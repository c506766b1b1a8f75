"""What every call to a node goes through: authentication, a deadline, metrics and the log."""

import asyncio
import hmac
import logging
import time
from collections.abc import Mapping, Sequence
from typing import Any

import grpc
from grpc import StatusCode

from massfed.system.logs import REQUEST_ID, fields, is_request_id, request_log
from massfed_node.engine import Engine
from massfed_node.handlers.call import Call
from massfed_node.metrics import Metrics
from massfed_node.worker_pools import WorkerPools
from massfed_protos.node import DESCRIBE
from massfed_protos.rpc import (
    BAD_READER_TOKEN,
    BULK_HEADER,
    HOLDINGS_HEADER,
    READER_HEADER,
    REQUEST_ID_HEADER,
    TOKEN_HEADER,
    Rpc,
    RpcFailure,
    bearer,
)

MAX_CALL_SECONDS = 60.0


class Service:
    """Authenticates each call, and has a worker pool answer it before its deadline."""

    def __init__(
        self,
        engine: Engine,
        pools: WorkerPools,
        metrics: Metrics,
        tokens: Sequence[str],
        reader_token: str | None,
    ) -> None:
        self._engine = engine
        self._pools = pools
        self._metrics = metrics
        self._callers = [bearer(token).encode() for token in tokens]
        self._readers = [reader_token.encode()] if reader_token else []

    async def answer(
        self, rpc: Rpc[Any, Any], payload: bytes, context: grpc.aio.ServicerContext[bytes, bytes]
    ) -> bytes:
        """Return the serialised reply to one gRPC call, or abort the call with an error status."""
        headers = {key: value for key, value in context.invocation_metadata() or ()}  # noqa: C416
        try:
            return await self.run(rpc, payload, headers, context.time_remaining())
        except RpcFailure as failure:
            await context.abort(failure.code, failure.details)

    async def run(
        self,
        rpc: Rpc[Any, Any],
        payload: bytes,
        headers: Mapping[str, str | bytes],
        remaining: float | None,
    ) -> bytes:
        """Return the serialised reply within `remaining` seconds, or raise RpcFailure."""
        started, code = time.monotonic(), StatusCode.CANCELLED
        request_id = str(headers.get(REQUEST_ID_HEADER, ""))
        REQUEST_ID.set(request_id if is_request_id(request_id) else "")
        seconds = MAX_CALL_SECONDS if remaining is None else min(remaining, MAX_CALL_SECONDS)
        known = str(headers[HOLDINGS_HEADER]) if HOLDINGS_HEADER in headers else None
        try:
            call = Call(self._engine, self._authenticate(headers), started + seconds, known)
            async with asyncio.timeout(seconds):
                reply = await self._pools.run(rpc, call, payload, BULK_HEADER in headers)
            code = StatusCode.OK
            return reply
        except TimeoutError:
            code = StatusCode.DEADLINE_EXCEEDED
            raise RpcFailure(code, "stopped at the deadline") from None
        except RpcFailure as failure:
            code = failure.code
            raise
        finally:
            self._record(rpc, code, time.monotonic() - started)

    def _authenticate(self, headers: Mapping[str, str | bytes]) -> bool:
        """Check the caller's tokens, and return whether it may see the private libraries.

        Raises RpcFailure if a token is missing or wrong.
        """
        if self._callers and not _is_among(headers.get(TOKEN_HEADER, ""), self._callers):
            raise RpcFailure(StatusCode.UNAUTHENTICATED, "the token is missing or wrong")
        # Serving it the public part would pass a partial answer off as a whole one.
        if READER_HEADER in headers and not _is_among(headers[READER_HEADER], self._readers):
            raise RpcFailure(StatusCode.UNAUTHENTICATED, BAD_READER_TOKEN)
        return READER_HEADER in headers

    def _record(self, rpc: Rpc[Any, Any], code: StatusCode, seconds: float) -> None:
        """Count a finished call in the metrics, and log it unless it is a health probe."""
        self._metrics.calls.labels(rpc.name, code.name).observe(seconds)
        if rpc is not DESCRIBE and request_log.isEnabledFor(logging.INFO):
            line = fields(rpc=rpc.name, code=code.name, elapsed_ms=round(seconds * 1000, 2))
            request_log.info("call", extra=line)


def _is_among(shown: str | bytes, secrets: Sequence[bytes]) -> bool:
    """Whether a token is one of the secrets, each compared in constant time."""
    given = str(shown).encode(errors="replace")
    return any(hmac.compare_digest(given, secret) for secret in secrets)
