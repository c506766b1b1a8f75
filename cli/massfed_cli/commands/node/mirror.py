"""`massfed node mirror`."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click
from google.protobuf.message import DecodeError

from massfed.errors import MassfedError, NotFoundError
from massfed.net.expiry import DailyWarnings
from massfed_cli.options.node import node_entry, node_options
from massfed_cli.output.console import note, progress_bar, warn
from massfed_cli.termination import Terminated
from massfed_gateway.federation.faults import UNREACHABLE, explain
from massfed_gateway.federation.link import GrpcLink
from massfed_gateway.federation.registry import NodeEntry
from massfed_node.mirror import mirror_libraries
from massfed_node.mirror.origin import Caller
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.store import Store
from massfed_protos.rpc import BadReplyError, Reply, Request, Rpc, RpcFailure

PROGRESS_LINE_SECONDS = 30.0
_CALL_SECONDS = 600.0
"""Long, for a slow link. Keepalive pings find a dead one much sooner."""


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
    is checked against its hash, and the store switches over at once or not at all. A library
    that the node no longer shows in public goes private in STORE.
    """
    entry, warnings = node_entry(address, **options), DailyWarnings(warn)
    if every is None:
        _mirror_once(store, entry, libraries, warnings, quiet=False)
        return
    with suppress(Terminated):
        while True:
            try:
                _mirror_once(store, entry, libraries, warnings, quiet=True)
            except MassfedError as error:
                warn(f"{error}; the next try is in {every:g} s")
            time.sleep(every)


def _mirror_once(
    path: Path, entry: NodeEntry, libraries: Sequence[str], warnings: DailyWarnings, quiet: bool
) -> None:
    hidden: list[str] = []

    def on_hidden(names: list[str]) -> None:
        hidden.extend(names)
        for name in names:
            warn(f"{name} is now private in {path}, as {entry.address} no longer shows it to all")

    with (
        _connected(entry, warnings) as call,
        Store(path, create=True) as store,
        _progress(path) as show,
    ):
        report = mirror_libraries(
            store, call, libraries, address=entry.address, on_hidden=on_hidden, on_progress=show
        )
    for name in report.republished:
        note(f"{name} is public again in {path}, as it is at {entry.address}")
    update_snapshot(path)
    if report.changes or not quiet:
        counts = ", ".join(f"{report.changes[k]:,} {k}" for k in ("added", "updated", "removed"))
        counts += f", {report.changes['repaired']:,} repaired" if report.changes["repaired"] else ""
        click.echo(f"{path}: {counts} in {', '.join(report.libraries) or 'no library'}")
    if libraries and report.not_shown and not quiet:
        raise NotFoundError(
            f"the node shows no library {', '.join(report.not_shown)} "
            "(a private one needs its reader token)"
        )
    if not quiet and (kept := [name for name in report.not_shown if name not in hidden]):
        warn(f"kept the private copies of {', '.join(kept)}, which {entry.address} does not show")


@contextmanager
def _progress(path: Path) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows progress: as a bar on a terminal, else as a line at times."""
    shown_at = time.monotonic()

    def show(fetched: int, total: int) -> None:
        nonlocal shown_at
        bar.update(task, completed=fetched, total=total, visible=True)
        if bar.disable and time.monotonic() - shown_at >= PROGRESS_LINE_SECONDS:
            note(f"{path}: fetched {fetched:,} of {total:,} records")
            shown_at = time.monotonic()

    with progress_bar() as bar:
        task = bar.add_task("Copying", visible=False)
        yield show


@contextmanager
def _connected(entry: NodeEntry, warnings: DailyWarnings) -> Iterator[Caller]:
    """Yield a blocking function that calls the node. A failed call ends as a MassfedError."""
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
            yield call
            runner.run(link.certificates.settled())
            warnings.give(f"{entry.address}: {each}" for each in link.certificates.warnings())
        except RpcFailure as failure:
            reason = explain(failure, _CALL_SECONDS).reason
            advice = f"`massfed gateway check {entry.address}` says more"
            if received and reason == UNREACHABLE:
                reason = f"the connection broke after {sum(received) / 1e6:,.1f} MB"
                advice = "the node has stopped, or the link is down or loses too much"
            raise MassfedError(f"{entry.address}: {reason}; {advice}") from None
        except (BadReplyError, DecodeError) as error:
            raise MassfedError(f"{entry.address}: bad reply: {error}") from None
        finally:
            runner.run(link.close())
