"""The blocking connections through which `node mirror` reads a node or a gateway."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from google.protobuf.message import DecodeError

from massfed.api.nodes import NodeInfo
from massfed.errors import InputError, MassfedError
from massfed.net.expiry import DailyWarnings
from massfed_cli.options.upstreams import upstream_entries
from massfed_gateway.federation.faults import UNREACHABLE, explain
from massfed_gateway.federation.link import GrpcLink
from massfed_gateway.federation.registry import NodeEntry, UpstreamEntry
from massfed_gateway.federation.registry_file import UpstreamTable, upstream_of
from massfed_gateway.federation.upstream import Upstream
from massfed_node.mirror import origin
from massfed_node.mirror.gateway_origin import GatewayOrigin
from massfed_protos.rpc import BadReplyError, Reply, Request, Rpc, RpcFailure

_CALL_SECONDS = 600.0
"""The time limit of one call: long, for a slow link. Keepalive pings find a dead one sooner."""


@contextmanager
def node_origin(entry: NodeEntry, warnings: DailyWarnings) -> Iterator[origin.Origin]:
    """Yield the node of a registry entry. A failed call ends as a MassfedError."""
    received: list[int] = []

    async def connect() -> GrpcLink:
        return GrpcLink(entry)

    def call(rpc: Rpc[Request, Reply], request: Request) -> Reply:
        payload = runner.run(link.call(rpc, request.SerializeToString(), _CALL_SECONDS, bulk=True))
        received.append(len(payload))
        return rpc.reply.FromString(payload)

    with asyncio.Runner() as runner:
        link = runner.run(connect())
        try:
            yield origin.NodeOrigin(call)
            runner.run(link.certificates.settled())
            warnings.give(f"{entry.address}: {each}" for each in link.certificates.warnings())
        except RpcFailure as failure:
            reason = explain(failure, _CALL_SECONDS).reason
            advice = f"`massfed gateway check {entry.address}` says more"
            if received and reason == UNREACHABLE:
                reason = f"the connection broke after {sum(received) / 1e6:,.1f} MB"
                advice = "the node has stopped, or the link is down or loses too much"
            elif not received:
                advice += ". A gateway's address must begin with https:// or http://"
            raise MassfedError(f"{entry.address}: {reason}; {advice}") from None
        except (BadReplyError, DecodeError) as error:
            raise MassfedError(f"{entry.address}: bad reply: {error}") from None
        finally:
            runner.run(link.close())


def gateway_entry(
    url: str, trust: tuple[str, ...], token_file: str | None, **for_nodes: Any
) -> UpstreamEntry:
    """The entry for the gateway at a URL, from the values of `node_options`.

    Without a token file, its token is MASSFED_TOKEN. Raises InputError for an option that only a
    node takes.
    """
    try:
        for name in (name for name, value in for_nodes.items() if value):
            raise InputError("is for a node at HOST:PORT, not for a gateway's URL", field=name)
        (named,) = upstream_entries([url], "")
        table = UpstreamTable(url=named.url, trust=list(trust), token_file=token_file)
        entry = upstream_of(named.name, table)
    except InputError as error:
        if error.field and error.field.islower():
            error.field = "--" + error.field.replace("_", "-")
        raise
    return entry if token_file else replace(entry, token=named.token)


@contextmanager
def gateway_origin(entry: UpstreamEntry, warnings: DailyWarnings) -> Iterator[origin.Origin]:
    """Yield the nodes behind a gateway. If the gateway itself fails, that is a MassfedError."""
    upstream, pauses = Upstream(entry), list[float]()

    def nodes() -> list[NodeInfo]:
        runner.run(upstream.probe(_CALL_SECONDS))
        while upstream.fault:
            if not pauses or upstream.fault.status == "error":
                raise MassfedError(f"{entry.name}: {upstream.fault.reason}")
            time.sleep(pauses.pop(0))
            runner.run(upstream.probe(_CALL_SECONDS))
        pauses[:] = origin.RETRY_PAUSES
        return upstream.report()

    def call(node: str, rpc: Rpc[Request, Reply], request: Request) -> Reply:
        calling = upstream.call_node(node, rpc, request.SerializeToString(), _CALL_SECONDS)
        return rpc.reply.FromString(runner.run(calling))

    with asyncio.Runner() as runner:
        try:
            yield (gateway := GatewayOrigin(nodes, lambda node: partial(call, node)))
            warnings.give(gateway.clashes.values())
        finally:
            runner.run(upstream.close())
