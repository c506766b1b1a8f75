"""`massfed gateway allow`."""

from collections.abc import Sequence
from pathlib import Path

import click

from massfed_cli.options.registry import contributor_option, registry_argument, split_names
from massfed_gateway.joining.registry_editing import editing


@click.command()
@registry_argument
@click.argument("node")
@click.argument("libraries", metavar="[LIBRARY]...", nargs=-1)
@contributor_option
def allow(registry: Path, node: str, libraries: Sequence[str], contributors: Sequence[str]) -> None:
    """Let NODE serve further libraries. A running gateway follows within seconds."""
    if not libraries and not contributors:
        raise click.UsageError("name a library, or give --contributor")
    with editing(registry) as editor:
        new = editor.allow(node, split_names(libraries), split_names(contributors))
    click.echo(
        f"{node} may now serve {', '.join(new)}" if new else f"{node} may serve that already"
    )
