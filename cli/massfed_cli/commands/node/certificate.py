"""`massfed node certificate`."""

import re
from collections.abc import Sequence
from pathlib import Path

import click

from massfed.errors import InputError
from massfed.net.certificates import expiry, fingerprint, make_identity
from massfed.net.tokens import new_token, write_secret
from massfed_node.store.advice import shell_word


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--name", default="node", show_default=True, help="What the files are called.")
@click.option(
    "--host",
    "hosts",
    multiple=True,
    help="A name or IP address for clients other than massfed, which needs none. Repeatable.",
)
@click.option(
    "--days",
    type=click.IntRange(1, 36500),
    default=3650,
    show_default=True,
    help="How long the certificate is valid.",
)
@click.option("--replace", is_flag=True, help="Replace an earlier certificate. Tokens are kept.")
def certificate(folder: Path, name: str, hosts: Sequence[str], days: int, replace: bool) -> None:
    """Make a TLS certificate, its key and two tokens in FOLDER.

    The certificate serves a node, or a gateway that a node asks for mutual TLS.
    """
    if not re.fullmatch(r"\w[\w.-]{0,39}", name, re.ASCII):
        raise InputError("use 1 to 40 letters, digits, dots and dashes", field="--name")
    crt, key, token, reader = (
        folder / f"{name}.{kind}" for kind in ("crt", "key", "token", "reader-token")
    )
    for path in (key, crt):
        if path.exists() and not replace:
            raise InputError(f"{path} exists, and gateways may rely on it; --replace replaces it")
    identity = make_identity(name, hosts, days)
    folder.mkdir(parents=True, exist_ok=True)
    write_secret(key, identity.key)
    crt.write_bytes(identity.certificate)
    for path in (token, reader):
        if not path.exists():
            write_secret(path, f"{new_token()}\n".encode())
    roles = {
        crt: f"give to the operator; valid until {expiry(identity.certificate):%Y-%m-%d}",
        token: "give to the operator, privately",
        reader: "give only to those who may see your private libraries",
        key: "give to nobody",
    }
    for path, role in roles.items():
        click.echo(f"{path!s:{len(str(reader))}}  {role}")
    click.echo(f"SHA-256 of the certificate: {fingerprint(identity.certificate)}")
    click.echo(
        f"\nmassfed node serve STORE --host 0.0.0.0 --certificate {shell_word(crt)} "
        f"--key {shell_word(key)} --token-file {shell_word(token)}"
    )
