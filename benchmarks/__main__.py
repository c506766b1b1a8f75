"""Every benchmark, as the Markdown of docs/performance.md. Run it on an idle machine.

python -m benchmarks [PART...] [--queries N] [--seconds S]
"""

import argparse
import os
import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import version

import psutil

from benchmarks import (
    fair_share,
    federation,
    footprint,
    importing,
    peers,
    relaying,
    sizing,
    stores,
    whole_files,
)
from benchmarks.corpus import ms2_records
from benchmarks.record_searches import record_search_medians
from benchmarks.servers import network
from benchmarks.timing import SEARCH, Row, bodies, latencies, page_times, percentile

PARTS = (
    *("node", "files", "peers", "federation", "relaying"),
    *("archive", "sharing", "sizing", "importing"),
)
_COMPOUNDS = {
    "caffeine": "RYYVLZVUVIJVGH",
    "carbamazepine": "FFGPTBGBLSHEPO",
    "glucose": "WQZGKKKJIJFFOK",
}


def whole_archive(query_count: int) -> Iterator[Row]:
    queries = ms2_records().queries(query_count)
    with network(stores.split(3, ms2_only=False)) as url:
        for name, path, requests in (
            ("Spectrum search, all defaults", SEARCH, bodies(queries)),
            ("Identification", "/api/v1/identify", bodies(queries)),
        ):
            yield f"{name}, median", f"{percentile(latencies(url, path, requests)):.1f} ms"
        for kind, median in record_search_medians(url, max(query_count // 10, 1)).items():
            yield f"Record search: {kind}, median", f"{median:.1f} ms"
        for name, key in _COMPOUNDS.items():
            yield (
                f"The page of {name}, median",
                f"{percentile(page_times(url, f'/compounds/{key}')):.0f} ms",
            )
        yield footprint.measure_large_file(url, query_count * 10**6)


def print_table(title: str, rows: Iterable[Row]) -> None:
    print(f"\n## {title}\n\n| Measure | Result |\n|---|---|", flush=True)
    for measure, result in rows:
        print(f"| {measure} | {result} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--queries", type=int, default=1000, metavar="N")
    parser.add_argument("--seconds", type=float, default=60, help="how long the 32 clients run")
    parser.add_argument("--records", type=int, default=10**6, help="in the generated library")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    parts, count = options.parts or PARTS, max(options.queries, 1)

    libraries = ("numpy", "numba", "grpcio", "aiohttp", "ms-entropy", "matchms")
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in libraries)
    )
    if "node" in parts:
        print_table("One node with the whole archive", footprint.measure_import(count))
    if "files" in parts:
        print_table("Whole files", whole_files.measure())
    if "peers" in parts:
        print(f"\n## In process\n\n{peers.markdown(peers.measure(count))}", flush=True)
    if "federation" in parts:
        print_table("Through the network", federation.measure(count, options.seconds))
    if "relaying" in parts:
        print_table("Upstreams and joined nodes", relaying.measure(count))
    if "archive" in parts:
        print_table("The whole archive on three nodes", whole_archive(count))
    if "sharing" in parts:
        print_table("Beside a greedy client", fair_share.measure(options.seconds / 4))
    if "sizing" in parts:
        print_table("A gateway with nodes of the whole archive", sizing.measure())
    if "importing" in parts:
        print_table("Importing and editing", importing.measure(options.records))


main()
