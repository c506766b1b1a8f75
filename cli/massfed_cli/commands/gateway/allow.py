"""`massfed gateway allow`."""

from collections.abc import Sequence
from pathlib import Path

import click

from massfed_cli.options.registry import contributor_option, registry_argument, split_names
from massfed_cli.output.console import note
from massfed_gateway.joining.registry_editing import editing


@click.command()
@registry_argument
@click.argument("node")
@click.argument("libraries", metavar="[LIBRARY]...", nargs=-1)
@contributor_option
@click.option("--remove", is_flag=True, help="Take these names out instead.")
def allow(
    registry: Path, node: str, libraries: Sequence[str], contributors: Sequence[str], remove: bool
) -> None:
    """Let NODE serve further libraries. A running gateway follows within seconds."""
    if not libraries and not contributors:
        raise click.UsageError("name a library, or give --contributor")
    libraries, contributors = split_names(libraries), split_names(contributors)
    if remove:
        with editing(registry) as editor:
            editor.disallow(node, libraries, contributors)
        click.echo(f"{node} may no longer serve {_listed([*libraries, *contributors], libraries)}")
        return
    with editing(registry) as editor:
        new = editor.allow(node, libraries, contributors)
    click.echo(
        f"{node} may now serve {_listed(new, libraries)}"
        if new
        else f"{node} may serve that already"
    )
    if new and libraries:
        note("Answers are incomplete while it lacks a listed library; --remove takes a name out.")


def _listed(names: Sequence[str], libraries: Sequence[str]) -> str:
    return ", ".join(name if name in libraries else f"accessions of {name}" for name in names)
