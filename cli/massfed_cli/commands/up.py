"""`massfed up`."""

import hashlib
import logging
import re
import signal
import sys
from pathlib import Path

import click

from massfed.errors import InputError
from massfed.net.addresses import check_port
from massfed.system.user_folders import data_folder
from massfed_cli.local_network.demo import write_demo
from massfed_cli.local_network.processes import node_processes
from massfed_cli.local_network.release import LATEST_RELEASE, current_release
from massfed_cli.local_network.stores import prepare_stores
from massfed_cli.output.console import note
from massfed_cli.serving import serve_until_stopped, start_logging
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.server import GatewaySettings, serve_gateway
from massfed_node.engine import warm_up

_HOST = "127.0.0.1"


@click.command()
@click.argument("source", required=False)
@click.option("--nodes", type=click.IntRange(1, 64), default=3, show_default=True)
@click.option("--port", type=click.IntRange(0, 65535), default=8080, show_default=True)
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
    help="Where `massbank` is looked up, in the form of GitHub's API.",
)
def up(source: str | None, nodes: int, port: int, data_dir: Path | None, release_url: str) -> None:
    """Start node processes and a gateway on this machine, until Ctrl-C.

    SOURCE is a folder or archive of MassBank records, or `massbank` for the current release of
    MassBank-data. Without one, a small demo is served. The stores are reused next time.
    """
    # Unwinding, unlike the default, rolls an import back and stops the nodes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    start_logging(logging.WARNING)
    check_port(_HOST, port)
    data_root = data_dir or data_folder()
    records, name = _locate(source, data_root, release_url)
    folder = data_root / f"{name}-{nodes}-nodes"
    stores = prepare_stores(records, folder, nodes)
    note(f"Starting {nodes} {'node' if nodes == 1 else 'nodes'}; the first start takes longest")
    # Compiled once here, the kernels are in the cache when the nodes want them.
    warm_up()

    def announce(url: str) -> None:
        if source is None:
            note("These spectra are illustrative, not measured. Real ones: massfed up massbank")
        click.echo(f"Portal: {url}")

    with node_processes(stores) as addresses:
        entries = [
            NodeEntry(name=store.stem, address=address)
            for store, address in zip(stores, addresses, strict=True)
        ]
        settings = GatewaySettings(host=_HOST, port=port, data_dir=folder / "gateway")
        serve_until_stopped(serve_gateway(entries, settings), announce)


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
        raise InputError("no such folder or archive", source=source)
    if data_root.resolve().is_relative_to(path.resolve()):
        raise InputError("holds the data folder; choose another with --data-dir", source=source)
    path_hash = hashlib.sha256(bytes(path.resolve())).hexdigest()[:8]
    label = re.sub(r"[^\w.-]", "_", path.resolve().name)[:40]
    return path, f"{label}-{path_hash}"
