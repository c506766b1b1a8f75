"""`massfed node admin`."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import click

from massfed.net.addresses import check_port
from massfed.net.expiry import expiries
from massfed_cli.options.server import address_options, server_identity, tls_options
from massfed_cli.options.store import store_argument
from massfed_cli.serving import serve_until_stopped, start_logging, with_expiry_warnings
from massfed_node.admin.settings import ADMIN_PORT, AdminSettings
from massfed_node.store.store import Store


@click.command()
@store_argument
@address_options(default_port=ADMIN_PORT)
@tls_options
def admin(
    store: Path, host: str, port: int, certificate: Path | None, key: Path | None, plaintext: bool
) -> None:
    """Make and manage the records of STORE in the browser, until Ctrl-C.

    STORE is created if need be. Open the address that is printed: it holds a token, which is
    new at every start. To serve the records as well, use `massfed node serve STORE --admin`.
    """
    from massfed_node.admin.server import serve_admin

    start_logging(logging.WARNING)
    identity = server_identity(host, certificate, key, plaintext)
    https = (certificate, key) if certificate and key else None
    settings = AdminSettings(host=host, port=port, https=https)
    own = expiries("own", identity.certificate if identity else None)
    serve_until_stopped(with_expiry_warnings(serve_admin(store, settings), own), _announce)


def prepare_admin(store: Path, port: int) -> None:
    """For `serve --admin`, check that the port is free, and create the store if need be."""
    check_port(AdminSettings.host, port, "--admin-port")
    Store(store, create=True).close()


@asynccontextmanager
async def pages_beside_node(store: Path, settings: AdminSettings) -> AsyncIterator[None]:
    """For `serve --admin`, serve the pages while the block runs, and print their address."""
    from massfed_node.admin.server import serve_admin

    async with serve_admin(store, settings) as url:
        _announce(url)
        yield


def _announce(url: str) -> None:
    click.echo(f"Administration: {url}")
