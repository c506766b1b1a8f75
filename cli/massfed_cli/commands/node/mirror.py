"""`massfed node mirror`."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from massfed.api.nodes import name_missing
from massfed.errors import IncompleteAnswerError, MassfedError, NotFoundError
from massfed.net.addresses import without_password
from massfed.net.expiry import DailyWarnings
from massfed_cli.mirror_origins import gateway_entry, gateway_origin, node_origin
from massfed_cli.options.node import node_entry, node_options
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note, progress_bar, warn
from massfed_cli.termination import Terminated
from massfed_node.mirror import mirror_libraries
from massfed_node.mirror.origin import Origin
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.store import Store

PROGRESS_LINE_SECONDS = 30.0

_Connect = Callable[[], AbstractContextManager[Origin]]


@click.command()
@store_argument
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
    """Copy libraries into STORE from ADDRESS: a node's HOST:PORT, or a gateway's URL.

    Of a gateway, the public libraries of all its nodes are copied. Its access token, if it needs
    one, comes from --token-file or MASSFED_TOKEN.

    A later run fetches only what has changed, deprecations and removals included. Every record
    is checked against its hash, and the store switches over at once or not at all. A library
    that ADDRESS no longer shows in public goes private in STORE.
    """
    warnings = DailyWarnings(warn)
    if "://" in address:
        gateway = gateway_entry(address, **options)
        address, connect = without_password(gateway.url), partial(gateway_origin, gateway, warnings)
    else:
        node = node_entry(address, **options)
        address, connect = node.address, partial(node_origin, node, warnings)
    if every is None:
        _mirror_once(store, address, connect, libraries, quiet=False)
        return
    with suppress(Terminated):
        while True:
            try:
                _mirror_once(store, address, connect, libraries, quiet=True)
            except MassfedError as error:
                warn(f"{error}; the next try is in {every:g} s")
            time.sleep(every)


def _mirror_once(
    path: Path, address: str, connect: _Connect, libraries: Sequence[str], quiet: bool
) -> None:
    hidden: list[str] = []

    def on_hidden(names: list[str]) -> None:
        hidden.extend(names)
        for name in names:
            warn(f"{name} is now private in {path}, as {address} no longer shows it to all")

    with (
        connect() as origin,
        Store(path, create=True) as store,
        _progress(path) as show,
    ):
        report = mirror_libraries(
            store, origin, libraries, address=address, on_hidden=on_hidden, on_progress=show
        )
    for name in report.republished:
        note(f"{name} is public again in {path}, as it is at {address}")
    update_snapshot(path)
    if report.changes or not quiet:
        counts = ", ".join(f"{report.changes[k]:,} {k}" for k in ("added", "updated", "removed"))
        counts += f", {report.changes['repaired']:,} repaired" if report.changes["repaired"] else ""
        done = (
            f"{counts} in {', '.join(report.libraries)}" if report.libraries else "nothing copied"
        )
        click.echo(f"{path}: {done}")
    if libraries and report.not_shown and not quiet:
        raise NotFoundError(origin.lacks(", ".join(report.not_shown)))
    if not quiet and (kept := [name for name in report.not_shown if name not in hidden]):
        warn(f"kept the private copies of {', '.join(kept)}, which {address} does not show")
    if report.missing:
        message = f"the copy may be incomplete, missing {name_missing(report.missing)}"
        if report.postponed:
            message += f". Not copied or renewed for that reason: {', '.join(report.postponed)}"
        raise IncompleteAnswerError(message, report.missing)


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
