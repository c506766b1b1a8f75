"""`massfed up`."""

import hashlib
import logging
import re
import secrets
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from massfed.errors import InputError
from massfed.formats.fields import TimeUnit
from massfed.libraries.entries import GapFillers
from massfed.net.addresses import check_port
from massfed.system.user_folders import data_folder
from massfed_cli.demo.records import write_demo
from massfed_cli.local_network.processes import node_processes
from massfed_cli.local_network.release import LATEST_RELEASE, current_release
from massfed_cli.local_network.stores import prepare_stores, private_libraries
from massfed_cli.options.entries import gap_options, time_unit_option
from massfed_cli.options.upstreams import upstream_entries, upstream_option
from massfed_cli.output.console import note
from massfed_cli.record_sources import first_few, note_entries
from massfed_cli.serving import serve_until_stopped, start_logging
from massfed_gateway.federation.registry import Entry, NodeEntry
from massfed_gateway.server import GatewaySettings, serve_gateway
from massfed_node.engine import warm_up
from massfed_node.store.library_files import EntryOptions
from massfed_node.store.store import Store

_HOST = "127.0.0.1"
_DEFAULT_NODES = 3


@click.command()
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@upstream_option
@click.option(
    "--nodes",
    type=click.IntRange(1, 64),
    help="How many node processes to spread whole libraries over. Default: one for each library, "
    "and at most 3.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    help="The portal's port; 0 takes any free one.",
)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep stores, downloads and jobs here instead of in the user's data folder.",
)
@click.option(
    "--release-url",
    default=LATEST_RELEASE,
    envvar="MASSFED_RELEASE_URL",
    metavar="URL",
    help="Where `massbank` is looked up, in the form of GitHub's API. Or set MASSFED_RELEASE_URL.",
)
@gap_options
@time_unit_option
def up(
    sources: Sequence[str],
    upstreams: Sequence[str],
    nodes: int | None,
    port: int,
    data_dir: Path | None,
    release_url: str,
    time_unit: TimeUnit | None,
    **fillers: Any,
) -> None:
    """Start node processes and a gateway on this machine, until Ctrl-C.

    A SOURCE is a library file such as an MSP, a folder or archive of those or of MassBank records,
    or `massbank` for the current release of MassBank-data. Without one, or an --upstream, a
    small demo is served. The stores are reused next time. Only this machine can reach the portal.
    """
    # Unwinding, unlike the default, rolls an import back and stops the nodes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    start_logging(logging.WARNING)
    check_port(_HOST, port)
    data_root = data_dir or data_folder()
    entries: list[Entry] = [*upstream_entries(upstreams, "--upstream")]
    if entries and not sources:
        settings = GatewaySettings(host=_HOST, port=port, data_dir=data_root / f"gateway-{port}")
        serve_until_stopped(serve_gateway(entries, settings), _announce)
        return
    wanted: list[str | None] = [*sources] or [None]
    located = dict(_locate(source, data_root, release_url) for source in wanted)
    name, *others = sorted(located.values())
    if others:
        name += "-and-" + hashlib.sha256("/".join(others).encode()).hexdigest()[:8]
    count = nodes or _DEFAULT_NODES
    folder = data_root / f"{name}-{count}-nodes"
    options = EntryOptions(GapFillers(**fillers), time_unit, on_progress=note_entries)
    stores = prepare_stores(sorted(located, key=located.__getitem__), folder, count, options)
    if nodes is None:
        stores = list(filter(_has_records, stores)) or stores[:1]
    reader_token = None
    if private := private_libraries(stores):
        reader_token = secrets.token_urlsafe(32)
        note(
            "Private for want of a licence that allows sharing, and shown on this machine only: "
            f"{first_few(private)}. --license states one"
        )
    note(
        f"Starting {len(stores)} {'nodes' if stores[1:] else 'node'}; the first start takes longest"
    )
    # Compiled once here, the kernels are in the cache when the nodes want them.
    warm_up()

    def announce(url: str) -> None:
        if not sources:
            note("These spectra are illustrative, not measured. Real ones: massfed up massbank")
        _announce(url)

    with node_processes(stores, reader_token) as addresses:
        entries[:0] = [
            NodeEntry(name=store.stem, address=address, reader_token=reader_token)
            for store, address in zip(stores, addresses, strict=True)
        ]
        # Nobody signs in, since the gateway answers only on loopback and under a loopback name.
        settings = GatewaySettings(
            host=_HOST, port=port, data_dir=folder / "gateway", no_sign_in=bool(private)
        )
        serve_until_stopped(serve_gateway(entries, settings), announce)


def _has_records(path: Path) -> bool:
    with Store(path) as store:
        return any(library.records for library in store.libraries())


def _announce(url: str) -> None:
    click.echo(f"Portal: {url}")


def _locate(source: str | None, data_root: Path, release_url: str) -> tuple[Path, str]:
    """The path of the records that SOURCE means, and a name for their stores' folder.

    Writes the demo, or downloads the release, if need be.
    """
    if source is None:
        return write_demo(data_root / "demo-records"), "demo"
    if source == "massbank":
        return current_release(data_root / "downloads", release_url), "massbank"
    path = Path(source)
    if not path.exists():
        raise InputError("no such file, folder or archive", source=source)
    if data_root.resolve().is_relative_to(path.resolve()):
        raise InputError("holds the data folder; choose another with --data-dir", source=source)
    path_hash = hashlib.sha256(bytes(path.resolve())).hexdigest()[:8]
    label = re.sub(r"[^\w.-]", "_", path.resolve().name)[:40]
    return path, f"{label}-{path_hash}"
