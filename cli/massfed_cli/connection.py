"""The choice that every searching command offers: a gateway, or a store on this machine."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from massfed.searcher import Searcher

F = TypeVar("F", bound=Callable[..., Any])


def connection_options(command: F) -> F:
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
    if gateway is not None and store is None:
        from massfed.gateway_searcher import GatewaySearcher

        yield GatewaySearcher(gateway, os.environ.get("MASSFED_TOKEN"))
    elif store is not None and gateway is None:
        from massfed_cli.store_searcher import StoreSearcher

        with closing(StoreSearcher(store)) as searcher:
            yield searcher
    else:
        raise click.UsageError("give either --gateway URL or --store STORE")
