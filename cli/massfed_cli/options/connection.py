"""What every searching command searches: gateways, stores and library files, in any number."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click

from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.net.addresses import without_password
from massfed.reports.results import Network
from massfed.text import shorten
from massfed_cli.options.upstreams import upstream_entries
from massfed_cli.options.values import option_group
from massfed_cli.output.result_files import refuse_overwriting_inputs
from massfed_gateway.federation.registry import UpstreamEntry

MAX_LOCAL_SOURCES = 64

strict_option = click.option("--strict", is_flag=True, help="Stop if a node does not answer.")

_options = option_group(
    click.option(
        "--gateway",
        "gateways",
        multiple=True,
        metavar="[NAME=]URL",
        help="Ask this gateway. Its access token, if it needs one, comes from MASSFED_TOKEN, or "
        "with several from MASSFED_TOKEN_<NAME>. Repeatable.",
    ),
    click.option(
        "--store",
        "stores",
        multiple=True,
        type=click.Path(path_type=Path),
        help="Search this store, private libraries included, with no server. Repeatable.",
    ),
    click.option(
        "--library-file",
        "library_files",
        multiple=True,
        type=click.Path(path_type=Path),
        help="Search this library, such as an MSP, or a folder or archive of them. It is indexed "
        "once, and again when it changes. Repeatable.",
    ),
)


@dataclass(frozen=True)
class Sources:
    """What to search, as the options name it."""

    gateways: Sequence[str] = ()
    stores: Sequence[Path] = ()
    library_files: Sequence[Path] = ()

    def refuse_overwriting(self, output: Path | None, field: str = "--output") -> None:
        """Raise InputError if writing to `output` would change one of the sources."""
        for store in self.stores:
            refuse_overwriting_inputs(output, field, store=store)
        for path in self.library_files:
            refuse_overwriting_inputs(output, field, library=path)
            if output and str(output) != "-" and path.resolve() in output.resolve().parents:
                cause = f"the results would become part of the library folder {path}"
                raise InputError(f"{cause}; write them elsewhere", field=field)


def connection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --gateway, --store and --library-file, and pass their values as one, `sources`."""

    @wraps(command)
    def with_sources(**options: Any) -> None:
        given = (options.pop(name) for name in ("gateways", "stores", "library_files"))
        command(sources=Sources(*given), **options)

    return _options(with_sources)


class Connected(NamedTuple):
    """A searcher over the sources, and where those are."""

    searcher: Searcher
    uris: Network

    def network(self) -> Network:
        """What a report says was searched: the sources' URIs, and their nodes."""
        return Network(self.uris.uri, self.searcher.nodes(), self.uris.source_uris)


@contextmanager
def connect(sources: Sources) -> Iterator[Connected]:
    """Open one searcher over all the sources.

    A lone gateway is asked through its HTTP API, which every release has.
    """
    stores, files = _distinct(sources.stores), _distinct(sources.library_files)
    if not (sources.gateways or stores or files):
        raise click.UsageError("give --gateway URL, --store STORE or --library-file FILE")
    if len(stores) + len(files) > MAX_LOCAL_SOURCES:
        raise InputError(
            f"at most {MAX_LOCAL_SOURCES} stores and library files can be searched at once; "
            "a folder of library files counts as one"
        )
    if not (stores or files) and (lone := _lone_gateway(sources.gateways)):
        from massfed.client.gateway_searcher import GatewaySearcher

        searcher = GatewaySearcher(*lone)
        yield Connected(searcher, Network(without_password(searcher.url)))
    else:
        gateways = upstream_entries(sources.gateways, "--gateway", with_private=True)
        with _combined(gateways, stores, files) as connected:
            yield connected


def _lone_gateway(values: Sequence[str]) -> tuple[str, str | None] | None:
    """The URL and token of the gateway, if the values name only one."""
    if len(values) == 1 and "=" not in values[0]:
        # The client also passes on a token that is not massfed's, such as a proxy's.
        return values[0], os.environ.get("MASSFED_TOKEN")
    first, *others = upstream_entries(values, "--gateway")
    return None if others else (first.url, first.token)


@contextmanager
def _combined(
    gateways: Sequence[UpstreamEntry], stores: Sequence[Path], files: Sequence[Path]
) -> Iterator[Connected]:
    from massfed_cli.in_process_searcher import InProcessSearcher
    from massfed_cli.library_cache.indexing import indexed, warn_of_name_clashes

    uris = {gateway.name: without_password(gateway.url) for gateway in gateways}
    nodes: dict[str, Path] = {}

    def add_node(label: str, source: Path, store: Path) -> None:
        name = _free_name(shorten(label, 255), uris)
        nodes[name], uris[name] = store, source.resolve().as_uri()

    for store in stores:
        add_node(store.stem, store, store)
    with indexed(files) as cached:
        for each in cached:
            names = dict.fromkeys(Path(os.path.abspath(path)).name for path in each.paths)
            add_node(" + ".join(names), each.paths[0], each.store)
        with closing(InProcessSearcher(nodes, gateways)) as searcher:
            if cached and len(uris) > 1:
                warn_of_name_clashes(cached, searcher.nodes().nodes)
            yield Connected(searcher, Network(source_uris=uris))


def _distinct(paths: Sequence[Path]) -> list[Path]:
    """The paths, without those that lead to the same place as an earlier one."""
    first: dict[str, Path] = {}
    for path in paths:
        first.setdefault(os.path.normcase(os.path.realpath(path)), path)
    return list(first.values())


def _free_name(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name}-{number}" for number in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)
