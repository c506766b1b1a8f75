"""`massfed gateway revoke`."""

from pathlib import Path

import click

from massfed_cli.options.registry import registry_argument
from massfed_gateway.joining.registry_editing import editing


@click.command()
@registry_argument
@click.argument("name")
def revoke(registry: Path, name: str) -> None:
    """End the invitation and credential of the node NAME, which is then no longer asked.

    A running gateway ends its connection within seconds. `massfed gateway invite` lets it back in.
    """
    with editing(registry) as editor:
        editor.revoke(name)
    click.echo(f"Revoked {name}")
