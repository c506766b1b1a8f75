"""Time and memory of importing the records, starting, and reading a large file."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import stores
from benchmarks.corpus import ms2_records
from benchmarks.large_mzml import write_large_mzml
from benchmarks.servers import MASSFED, megabytes, run_to_end, server
from benchmarks.timing import SEARCH, Row, bodies, latencies, percentile
from massfed.spectrum import Spectrum
from massfed_node.snapshot.folder import index_folder, update_snapshot


class _Served(NamedTuple):
    """What a node took to start and to answer."""

    restart_seconds: float
    ready_megabytes: float
    busy_megabytes: float
    first_ms: float
    median_ms: float


def measure_import(query_count: int = 1000) -> Iterator[Row]:
    run = stores.import_archive()
    yield (
        "Import, with merged spectra and indexes",
        f"{run.seconds:.0f} s, {run.peak_megabytes:.0f} MB",
    )
    yield "Store and index on disk", _disk(stores.WHOLE)
    served = _serve(stores.WHOLE, ms2_records().queries(query_count))
    yield "A node's restart", f"{served.restart_seconds:.1f} s, {served.ready_megabytes:.0f} MB"
    yield "That node after the queries", f"{served.busy_megabytes:.0f} MB"
    yield "Its first query, and the median", f"{served.first_ms:.1f} ms, {served.median_ms:.1f} ms"
    yield "`massfed --help`", f"{statistics.median(_help_seconds() for _ in range(5)):.2f} s"


def measure_large_file(url: str, size: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        scans = write_large_mzml(path := Path(folder, "large.mzML"), size)
        run = run_to_end(*MASSFED, "search", path, "--gateway", url, "-o", Path(folder, "hits.tsv"))
    return (
        f"`massfed search` of a generated {size / 1e9:g} GB mzML, {scans:,} MS2 scans",
        f"{run.seconds:.0f} s, {run.peak_megabytes:.0f} MB",
    )


def _serve(store: Path, queries: Sequence[Spectrum]) -> _Served:
    update_snapshot(store)
    any_port = ("--port=0",)
    with (
        server(*MASSFED, "node", "serve", store, *any_port) as node,
        tempfile.TemporaryDirectory() as jobs,
    ):
        ready = megabytes(node.process)
        options = (f"--node=node={node.address}", f"--data-dir={jobs}", *any_port)
        with server(*MASSFED, "gateway", "serve", *options) as gateway:
            times = latencies(gateway.address, SEARCH, bodies(queries))
            latencies(gateway.address, SEARCH, bodies(queries, score="entropy", mode="hybrid"))
        busy = megabytes(node.process)
    return _Served(node.start_seconds, ready, busy, times[0], percentile(times))


def _index_megabytes(store: Path) -> float:
    return sum(path.stat().st_size for path in index_folder(store).iterdir()) / 1e6


def _disk(store: Path) -> str:
    return f"{store.stat().st_size / 1e6:.0f} MB and {_index_megabytes(store):.0f} MB"


def _help_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([*MASSFED, "--help"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
