"""One registered node, as the gateway knows it: its link, its health and its libraries."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import DecodeError
from grpc import StatusCode

from massfed.api.nodes import LibraryInfo, NodeInfo, NodeStatus, Status
from massfed.errors import InputError
from massfed.text import shorten
from massfed_gateway.link import Link
from massfed_protos.common import check_summary
from massfed_protos.node import DESCRIBE, library_from_wire
from massfed_protos.rpc import BadReplyError, Reply, Rpc, RpcFailure
from massfed_protos.v1 import common_pb2, node_pb2

log = logging.getLogger(__name__)

T = TypeVar("T")

BUSY = "busy"
MAX_LIBRARIES = 10_000
_PROBE_INTERVAL_SECONDS = 1.0


class _Fault(NamedTuple):
    status: Status
    reason: str


class Member:
    """While its probes fail, a node is reported without being waited for."""

    def __init__(self, name: str, link: Link) -> None:
        self.name = name
        self.link = link
        self.info = NodeInfo(name=name, status="unavailable", elapsed_ms=0, reason="not yet asked")
        self._fault: _Fault | None = None
        self._probing_since: float | None = None

    def check_record(self, accession: str, library: str) -> None:
        """Raise BadReplyError for a record that this node may not speak for."""

    def check_summary(self, summary: common_pb2.Summary) -> None:
        """Raise BadReplyError for a summary that is malformed or not this node's to give."""
        check_summary(summary)
        self.check_record(summary.accession, summary.library)

    async def ask(
        self,
        rpc: Rpc[Any, Reply],
        payload: bytes,
        accept: Callable[["Member", Reply], T],
        timeout: float,
        bulk: bool = False,
    ) -> tuple[NodeStatus, T | None]:
        """How the call went and, if `ok`, what `accept` made of the reply. Never raises."""
        started = time.monotonic()
        value, fault = None, None if rpc is DESCRIBE else self._fault
        if fault is None:
            try:
                reply = rpc.reply.FromString(await self.link.call(rpc, payload, timeout, bulk))
                if skipped := getattr(reply, "skipped", ""):
                    fault = _Fault("skipped", shorten(skipped, 200))
                else:
                    value = accept(self, reply)
            except RpcFailure as failure:
                fault = _explain(failure, timeout)
                self._suspect(fault, timeout)
            except (BadReplyError, DecodeError, InputError) as error:
                fault = _Fault("error", f"bad reply: {shorten(str(error), 200)}")
        status = NodeStatus(self.name, "ok", round((time.monotonic() - started) * 1000, 2))
        if fault:
            status.status, status.reason = fault
            if status.missing:
                status.libraries = [library.name for library in self.info.libraries]
        return status, value

    def _suspect(self, fault: _Fault, timeout: float) -> None:
        # One slow search proves nothing, but a probe that hangs beside it does.
        since = self._probing_since
        if fault.status == "timeout" and since and time.monotonic() - since > timeout / 2:
            self._fault = fault

    async def probe(self, timeout: float, expected: list[str]) -> None:
        """Refresh `info`. `expected` are the capabilities that a current node has."""
        self._probing_since = self._probing_since or time.monotonic()
        try:
            status, described = await self.ask(DESCRIBE, b"", Member._accept_description, timeout)
        finally:
            self._probing_since = None
        if status.status != self.info.status:
            level = logging.WARNING if status.missing else logging.INFO
            log.log(level, "node %s: %s", self.name, status.reason or status.status)
        info = self.info
        info.status, info.elapsed_ms, info.reason = status.status, status.elapsed_ms, status.reason
        self._fault = _Fault(status.status, status.reason or "") if status.missing else None
        if described:
            reply, info.libraries = described
            info.version, info.generation = shorten(reply.version), shorten(reply.generation)
            info.capabilities = [shorten(name) for name in reply.capabilities[:100]]
            info.missing_capabilities = [name for name in expected if name not in info.capabilities]
            info.records = sum(library.records for library in info.libraries)

    def _accept_description(
        self, reply: node_pb2.DescribeReply
    ) -> tuple[node_pb2.DescribeReply, list[LibraryInfo]]:
        if len(reply.libraries) > MAX_LIBRARIES:
            raise BadReplyError(f"more than {MAX_LIBRARIES:,} libraries")
        return reply, [library_from_wire(library) for library in reply.libraries]

    async def watch(self, timeout: float, expected: list[str]) -> None:
        while True:
            await asyncio.sleep(_PROBE_INTERVAL_SECONDS / (4 if self._fault else 1))
            await self.probe(timeout, expected)


def _explain(failure: RpcFailure, timeout: float) -> _Fault:
    """gRPC's own words for a failed connection hold addresses, which users need not see."""
    match failure.code:
        case StatusCode.DEADLINE_EXCEEDED:
            return _Fault("timeout", f"no answer within {timeout:.2g} s")
        case StatusCode.UNAVAILABLE | StatusCode.CANCELLED:
            return _Fault("unavailable", "cannot be reached")
        case StatusCode.RESOURCE_EXHAUSTED if failure.details.startswith(BUSY):
            return _Fault("unavailable", BUSY)
        case StatusCode.RESOURCE_EXHAUSTED:
            return _Fault("error", "the reply is too large")
        case StatusCode.UNIMPLEMENTED:
            return _Fault("error", "too old for this query; the node needs an upgrade")
    return _Fault("error", shorten(failure.details, 200) or failure.code.name)
