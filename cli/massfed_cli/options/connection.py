"""The choice that every searching command offers: a gateway, or a store on this machine."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import click

from massfed.client.searcher import Searcher
from massfed.reports.results import Network

F = TypeVar("F", bound=Callable[..., Any])


def connection_options(command: F) -> F:
    """Add --gateway and --store."""
    gateway = click.option(
        "--gateway",
        metavar="URL",
        help="Ask this gateway. Its access token, if it needs one, comes from MASSFED_TOKEN.",
    )
    store = click.option(
        "--store",
        type=click.Path(path_type=Path),
        help="Search this store, private libraries included, with no server.",
    )
    return gateway(store(command))


@contextmanager
def connect(gateway: str | None, store: Path | None) -> Iterator[Searcher]:
    """Open a searcher on the gateway or the store. Exactly one of them must be given."""
    if gateway is not None and store is None:
        from massfed.client.gateway_searcher import GatewaySearcher

        yield GatewaySearcher(gateway, os.environ.get("MASSFED_TOKEN"))
    elif store is not None and gateway is None:
        from massfed_cli.store_searcher import StoreSearcher

        with closing(StoreSearcher(store)) as searcher:
            yield searcher
    else:
        raise click.UsageError("give either --gateway URL or --store STORE")


strict_option = click.option("--strict", is_flag=True, help="Stop if a node does not answer.")


def describe_network(searcher: Searcher, gateway: str | None, store: Path | None) -> Network:
    """What a report says was searched: the URL of the gateway or store, and its nodes."""
    if store or not gateway:
        return Network(Path(store).resolve().as_uri() if store else None, searcher.nodes())
    url = urlsplit(gateway if "://" in gateway else f"http://{gateway}")
    # Reports are handed on, so a password in the URL stays out of them.
    public = f"{url.scheme}://{url.netloc.rpartition('@')[2]}{url.path}"
    return Network(public, searcher.nodes())
