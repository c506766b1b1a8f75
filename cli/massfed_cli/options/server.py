"""The options of the commands that run a server."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from massfed.errors import InputError
from massfed.net.addresses import is_loopback
from massfed.text import shorten
from massfed_cli.options.values import option_group

if TYPE_CHECKING:
    from massfed.net.certificates import Identity

F = TypeVar("F", bound=Callable[..., Any])


def address_options(default_port: int) -> Callable[[F], F]:
    """A decorator that adds --host and --port."""
    host = click.option("--host", default="127.0.0.1", show_default=True, help="Listen here.")
    port = click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=default_port,
        show_default=True,
        help="0 takes any free port.",
    )
    return lambda command: host(port(command))


FILE = click.Path(path_type=Path)
tls_options: Callable[[Any], Any] = option_group(
    click.option("--certificate", type=FILE, help="Serve TLS with this certificate."),
    click.option("--key", type=FILE, help="The key of --certificate."),
    click.option("--plaintext", is_flag=True, help="Allow no TLS to or from other machines."),
)
log_options: Callable[[Any], Any] = option_group(
    click.option(
        "--log-format",
        type=click.Choice(["text", "json"]),
        default="text",
        show_default=True,
        help="json writes one object a line.",
    ),
    click.option("--log-requests", is_flag=True, help="Log one line for every request."),
)


def server_identity(
    host: str, certificate: Path | None, key: Path | None, plaintext: bool
) -> "Identity | None":
    """Read the server's certificate and key, or return None for plain text.

    Raises InputError for plain text on a host other than loopback, unless --plaintext allows it.
    """
    if certificate or key:
        from massfed.net.certificates import read_identity

        return read_identity(certificate, key, ("--certificate", "--key"))
    if not is_loopback(host) and not plaintext:
        raise InputError(
            f"other machines can reach '{shorten(host)}', so give --certificate and --key "
            "(`massfed node certificate` makes them), or allow unencrypted traffic with "
            "--plaintext",
            field="--host",
        )
    return None
