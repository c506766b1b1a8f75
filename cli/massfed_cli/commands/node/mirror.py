"""`massfed node mirror`."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from google.protobuf.message import DecodeError

from massfed.errors import MassfedError
from massfed_cli.options.node import node_entry, node_options
from massfed_cli.output.console import warn
from massfed_gateway.federation.faults import explain
from massfed_gateway.federation.link import GrpcLink
from massfed_gateway.federation.registry import NodeEntry
from massfed_node.mirror import Origin, mirror_libraries
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.store import Store
from massfed_protos.rpc import BadReplyError, Reply, Request, Rpc, RpcFailure

_CALL_SECONDS = 60.0


@click.command()
@click.argument("store", type=click.Path(path_type=Path))
@click.argument("address")
@click.option("--library", "libraries", multiple=True, help="Copy only this one. Repeatable.")
@click.option(
    "--every",
    type=click.FloatRange(min=1, max=1e7),
    metavar="SECONDS",
    help="Keep running, and look for changes this often.",
)
@node_options
def mirror(
    store: Path, address: str, libraries: Sequence[str], every: float | None, **options: Any
) -> None:
    """Copy libraries from the node at ADDRESS (HOST:PORT) into STORE.

    A later run fetches only what has changed, deprecations and removals included. Every record
    is checked against its hash, and the store switches over at once or not at all.
    """
    entry = node_entry(address, **options)
    while True:
        try:
            _mirror_once(store, entry, libraries, quiet=every is not None)
        except MassfedError as error:
            if every is None:
                raise
            warn(f"{error}; the copy stays as it is")
        if every is None:
            return
        time.sleep(every)


def _mirror_once(path: Path, entry: NodeEntry, libraries: Sequence[str], quiet: bool) -> None:
    with _connected(entry) as origin, Store(path, create=True) as store:
        report = mirror_libraries(store, origin, libraries)
        others = sorted(store.mirrored() - set(report.libraries))
    update_snapshot(path)
    if report.changes or not quiet:
        counts = ", ".join(f"{report.changes[k]:,} {k}" for k in ("added", "updated", "removed"))
        click.echo(f"{path}: {counts} in {', '.join(report.libraries) or 'no library'}")
        if others and not libraries:
            warn(f"kept the copies of {', '.join(others)}, which {entry.address} does not show")


@contextmanager
def _connected(entry: NodeEntry) -> Iterator[Origin]:
    """Yield a blocking function that calls the node. A failed call ends as a MassfedError."""

    async def connect() -> GrpcLink:
        return GrpcLink(entry)

    def call(rpc: Rpc[Request, Reply], request: Request) -> Reply:
        payload = runner.run(link.call(rpc, request.SerializeToString(), _CALL_SECONDS, bulk=True))
        return rpc.reply.FromString(payload)

    with asyncio.Runner() as runner:
        link = runner.run(connect())
        try:
            yield call
        except RpcFailure as failure:
            reason = explain(failure, _CALL_SECONDS).reason
            advice = f"`massfed gateway check {entry.address}` says more"
            raise MassfedError(f"{entry.address}: {reason}; {advice}") from None
        except (BadReplyError, DecodeError) as error:
            raise MassfedError(f"{entry.address}: bad reply: {error}") from None
        finally:
            runner.run(link.close())
