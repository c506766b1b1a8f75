"""Time and memory of importing, starting and growing."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import stores
from benchmarks.corpus import ms2_records
from benchmarks.large_mzml import write_large_mzml
from benchmarks.servers import MASSFED, Run, megabytes, run_to_end, server
from benchmarks.timing import SEARCH, Row, bodies, latencies, percentile
from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum, SpectrumTable
from massfed_node.snapshot.folder import current_snapshot, index_folder, update_snapshot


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


def measure_growth(query_count: int = 1000) -> Iterator[Row]:
    queries = ms2_records().queries(query_count)
    paths = stores.split(1, ms2_only=True)[0], stores.tenfold()
    first, second = map(_build_index, paths)
    yield (
        "Building the index",
        f"{first.seconds:.0f} s to {second.seconds:.0f} s, {second.seconds / first.seconds:.1f}×; "
        f"{first.peak_megabytes:.0f} MB to {second.peak_megabytes:.0f} MB, "
        f"{second.peak_megabytes / first.peak_megabytes:.1f}×",
    )
    for name, settings in (("Open entropy", {"score": "entropy"}), ("Default search", {})):
        one, ten = (_in_process_ms(path, SearchSettings(**settings), queries) for path in paths)
        yield f"{name}, in process", f"{one:.3f} ms to {ten:.3f} ms, {ten / one:.1f}×"
    small, large = (_serve(path, queries) for path in paths)
    yield (
        "A node's memory after the queries",
        f"{small.busy_megabytes:.0f} MB to {large.busy_megabytes:.0f} MB, "
        f"{large.busy_megabytes / small.busy_megabytes:.1f}×",
    )
    one, ten = map(_index_megabytes, paths)
    yield "Index on disk", f"{one:.0f} MB to {ten:.0f} MB, {ten / one:.1f}×"
    yield "A node's restart", f"{small.restart_seconds:.1f} s to {large.restart_seconds:.1f} s"


def measure_large_file(url: str, size: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        scans = write_large_mzml(path := Path(folder, "large.mzML"), size)
        run = run_to_end(*MASSFED, "search", path, "--gateway", url, "-o", Path(folder, "hits.tsv"))
    return (
        f"`massfed search` of a generated {size / 1e9:g} GB mzML, {scans:,} MS2 scans",
        f"{run.seconds:.0f} s, {run.peak_megabytes:.0f} MB",
    )


_BUILD_INDEX = """
import pathlib, sys
from massfed_node.snapshot.folder import update_snapshot
update_snapshot(pathlib.Path(sys.argv[1]))
"""


def _build_index(store: Path) -> Run:
    shutil.rmtree(index_folder(store), ignore_errors=True)
    return run_to_end(sys.executable, "-c", _BUILD_INDEX, store)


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


def _in_process_ms(store: Path, settings: SearchSettings, queries: Sequence[Spectrum]) -> float:
    index, table = current_snapshot(store).collections["measured"], SpectrumTable.of(queries)
    times = []
    for _ in range(3):
        started = time.thread_time()
        index.search(settings, table, None)
        times.append(time.thread_time() - started)
    return min(times) * 1000 / len(queries)


def _index_megabytes(store: Path) -> float:
    return sum(path.stat().st_size for path in index_folder(store).iterdir()) / 1e6


def _disk(store: Path) -> str:
    return f"{store.stat().st_size / 1e6:.0f} MB and {_index_megabytes(store):.0f} MB"


def _help_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([*MASSFED, "--help"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
