"""The table of a gateway's nodes that `massfed gateway status` prints."""

from collections.abc import Iterator

from rich.console import Console
from rich.table import Column, Table

from massfed.api.nodes import NodesAnswer
from massfed.text import shorten

_CLASHES_SHOWN = 10


def print_status(console: Console, answer: NodesAnswer) -> None:
    figures = ("Median ms", "Calls", "Failed", "Libraries", "Records")
    table = Table(
        Column("Node", overflow="fold"),
        Column("Status", no_wrap=True),
        *(Column(title, justify="right", no_wrap=True) for title in figures),
        "Release",
        box=None,
        pad_edge=False,
        collapse_padding=True,
    )
    for node in answer.nodes:
        counts = (node.calls, node.failures, len(node.libraries), node.records)
        table.add_row(
            shorten(node.name, 200),
            node.status,
            "-" if node.latency_ms is None else f"{node.latency_ms:.1f}",
            *(f"{count:,}" for count in counts),
            shorten(node.version or "-"),
        )
    console.print(table)
    console.print()
    for remark in _remarks(answer):
        console.print(shorten(remark, 400), soft_wrap=True)


def _remarks(answer: NodesAnswer) -> Iterator[str]:
    """The lines under the table: a refused registry, certificates, ailing nodes, and clashes."""
    if answer.registry_refused:
        yield "The latest edit of the registry was refused; the gateway's log says why."
    for warning in answer.certificate_warnings:
        yield f"The gateway: {warning}"
    for node in answer.nodes:
        if node.reason:
            yield f"{node.name}: {node.reason} (last seen: {node.last_seen or 'never'})"
        if node.waiting:
            names = ", ".join(node.waiting)
            yield f"{node.name}: waiting for `massfed gateway allow`, and left out: {names}"
        for replica in node.failing_replicas:
            yield f"{node.name}, {replica.name}: {replica.reason}"
        for warning in node.certificate_warnings:
            if warning != node.reason:
                yield f"{node.name}: {warning}"
        if node.needs_upgrade:
            lacks = ", ".join(node.missing_capabilities)
            lacks = lacks and f"; it lacks {lacks}"
            yield f"{node.name} needs an upgrade to {answer.version}{lacks}"
    if answer.clash_count is None:
        yield "The nodes' accessions have not been compared yet."
    else:
        yield f"Accessions with different texts on different nodes: {answer.clash_count:,}"
    for clash in answer.clashes[:_CLASHES_SHOWN]:
        yield f"  {clash.accession}: {', '.join(clash.nodes)}"
    if len(answer.clashes) > _CLASHES_SHOWN:
        yield "  … `--format json` lists up to 100"
