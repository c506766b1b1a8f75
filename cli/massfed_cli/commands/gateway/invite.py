"""`massfed gateway invite`."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from massfed.errors import InputError
from massfed_cli.options.registry import contributor_option, registry_argument, split_names
from massfed_cli.options.values import NUMBER
from massfed_cli.output.console import note
from massfed_gateway.federation.registry_file import joining_url
from massfed_gateway.joining.registry_editing import editing


@click.command()
@registry_argument
@click.argument("name")
@click.argument("more_libraries", metavar="", nargs=-1)
@click.option("--url", help="Where the lab reaches this gateway: its portal's address.")
@click.option(
    "--library",
    "libraries",
    multiple=True,
    metavar="NAME...",
    help="The libraries that the node may serve; * allows any.",
)
@contributor_option
@click.option(
    "--days", type=NUMBER, default=7, show_default=True, help="How long it can be used, up to 365."
)
def invite(
    registry: Path,
    name: str,
    more_libraries: Sequence[str],
    url: str | None,
    libraries: Sequence[str],
    contributors: Sequence[str],
    days: float,
) -> None:
    """Add the node NAME to REGISTRY, and print the invitation with which it joins, once.

    REGISTRY is created if need be. For a node that was invited before, the new invitation replaces
    the earlier one and its credential, and --url and --library may be left out.
    """
    if more_libraries and not libraries:
        raise click.UsageError("name the libraries after --library")
    if not 0 < days <= 365:
        raise InputError("choose more than 0, and at most 365", field="--days")
    expires = (datetime.now(UTC) + timedelta(days=days)).replace(microsecond=0)
    url = url and joining_url(url, "--url")
    names = split_names([*libraries, *more_libraries])
    with editing(registry, create=True) as editor:
        invitation, remarks = editor.invite(name, url, names, split_names(contributors), expires)
    click.echo(invitation.encode())
    for remark in remarks:
        note(remark)
    note(
        f"Send the invitation privately. It works once, until {expires:%Y-%m-%d %H:%M} UTC. "
        "The lab pastes it on its Share page, or runs: massfed node serve STORE --join INVITATION"
    )
