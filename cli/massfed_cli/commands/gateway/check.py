"""`massfed gateway check`."""

import asyncio
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from massfed.errors import InputError, MassfedError
from massfed.net.addresses import without_password
from massfed.text import shorten
from massfed_cli.options.node import node_entry, node_options
from massfed_cli.serving import start_logging
from massfed_gateway.federation.diagnosis import Step, diagnose_node, diagnose_upstream
from massfed_gateway.federation.registry import Entry, UpstreamEntry
from massfed_gateway.federation.registry_file import read_registry
from massfed_gateway.joining.diagnosis import diagnose_invited

_CHECK_SECONDS = 5.0


@click.command()
@click.argument("target", metavar="HOST:PORT|CONFIG.toml")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@node_options
def check(target: str, names: Sequence[str], **options: Any) -> None:
    """Try a node's name, port, certificate, token and libraries, and say which one fails.

    Given a registry, check the file and then its nodes and upstreams, or those named. Of a node
    that dials in, ask the running gateway.
    """
    start_logging(logging.ERROR)
    entries = _entries_to_check(target, names, options)
    if not entries:
        click.echo(f"{target} is valid, and lists no node yet")
    titles = [title for entry in entries for title in _titles(entry)]
    # A gateway takes only so many new connections from one address at a time.
    inquiries = asyncio.Semaphore(8)

    async def try_one(entry: Entry) -> list[list[Step]]:
        if isinstance(entry, UpstreamEntry):
            return [await diagnose_upstream(entry, _CHECK_SECONDS)]
        if entry.invited is None:
            return await diagnose_node(entry, _CHECK_SECONDS)
        async with inquiries:
            return [await diagnose_invited(entry.invited)]

    async def try_all() -> list[list[Step]]:
        nodes = await asyncio.gather(*map(try_one, entries))
        return [steps for by_address in nodes for steps in by_address]

    failed = 0
    for title, steps in zip(titles, asyncio.run(try_all()), strict=True):
        click.echo(title)
        for step in steps:
            outcome = "WARN" if step.is_warning else "ok" if step.passed else "FAILED"
            click.echo(f"  {outcome:6}  {step.subject:11}  {step.detail}")
        failed += not steps[-1].passed
    if failed:
        raise MassfedError(f"{failed} of {len(titles)} failed the check")


def _titles(entry: Entry) -> list[str]:
    """A heading for each of an entry's addresses."""
    if isinstance(entry, UpstreamEntry):
        return [f"{entry.name}, an upstream at {without_password(entry.url)}"]
    if entry.invited:
        return [f"{entry.name}, invited to {entry.invited.url}"]
    return [a if entry.name == entry.address else f"{entry.name} at {a}" for a in entry.addresses]


def _entries_to_check(target: str, names: Sequence[str], options: dict[str, Any]) -> list[Entry]:
    """What `target` stands for: a node at HOST:PORT, or the entries of a registry file."""
    if not (target.lower().endswith(".toml") or os.path.isfile(target)):
        if names:
            raise click.UsageError("names go with a registry file")
        return [node_entry(target, **options)]
    if any(options.values()):
        raise click.UsageError("a registry file holds its own TLS and token settings")
    entries = {e.name: e for e in read_registry(Path(target))}
    for name in names:
        if name not in entries:
            raise InputError(f"no node {shorten(name)}, only {', '.join(entries)}", source=target)
    return [entries[name] for name in names or entries]
