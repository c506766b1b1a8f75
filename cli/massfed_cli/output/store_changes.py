"""Reporting a change to a store."""

from collections.abc import Iterable
from pathlib import Path

import click

from massfed_cli.output.console import warn
from massfed_node.store.listing import Library


def finish_change(store: Path, outcome: str, libraries: Iterable[Library] = ()) -> None:
    """Report a change that is saved, and build the index, so that a serving node has it now."""
    from massfed_node.snapshot.folder import update_snapshot

    click.echo(outcome)
    for name in sorted({library.name for library in libraries if library.mirrored}):
        warn(f"{name} mirrors another node's library; the next `massfed node mirror` undoes this")
    update_snapshot(store)
