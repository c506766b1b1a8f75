"""`massfed node leave`."""

from pathlib import Path

import click

from massfed.errors import InputError
from massfed.text import shorten
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note
from massfed_node.joining.folder import GatewayFolder


@click.command()
@store_argument
@click.argument("url", required=False)
def leave(store: Path, url: str | None) -> None:
    """Stop serving STORE to the gateway at URL, and delete the credential for it.

    URL may be left out if the store has joined only one. A running node hangs up at once.
    """
    folder = GatewayFolder(store)
    credentials = folder.credentials()
    if not (urls := sorted({each.url for each in credentials})):
        raise InputError("it has joined no gateway", source=str(store))
    wanted = url.strip().rstrip("/") if url else None
    chosen = [each for each in urls if wanted in (None, each, each.partition("://")[2])]
    if len(chosen) != 1:
        cause = f"it has not joined {shorten(url)}" if url and not chosen else "say which to leave"
        raise InputError(f"{cause}; its gateways are {', '.join(urls)}", source=str(store))
    for credential in credentials:
        if credential.url == chosen[0]:
            folder.remove(credential)
    click.echo(f"Left {chosen[0]}")
    note("Tell its operator: until they revoke this node, their answers are marked incomplete.")
