"""What a user gets from a whole file, by command and from Python, beside Flash entropy search."""

import contextlib
import io
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import massfed
from benchmarks import stores
from benchmarks.corpus import DATA, ms2_records
from benchmarks.rivals import FlashEntropy
from benchmarks.servers import network
from benchmarks.timing import Row
from massfed.api.spectrum_search import SearchSettings
from massfed.formats.selection import Selection
from massfed.spectrum import Spectrum
from massfed.system.memory import collecting_seldom
from massfed_cli.main import massfed as commands

OPEN = SearchSettings(score="entropy")
IDENTITY = SearchSettings(score="entropy", precursor_tolerance=0.02)
_ROUNDS = 3
_HITS = ("query", "score", "accession")


def write_queries(path: Path) -> list[Spectrum]:
    """Join the standards and the extract, none of which is in the archive, into one MGF."""
    with path.open("wb") as joined:
        for part in sorted((DATA / "standards").glob("*.mgf")):
            with part.open("rb") as file:
                shutil.copyfileobj(file, joined)
    return list(Selection(needs_precursor=True).queries(massfed.read_spectra(path)))


def measure() -> Iterator[Row]:
    flash = FlashEntropy(ms2_records().spectra())
    with tempfile.TemporaryDirectory() as folder:
        queries = write_queries(file := Path(folder, "queries.mgf"))
        compare = partial(_compared, flash, queries)
        with network(stores.split(3, ms2_only=True)) as url:
            options = (str(file), "--gateway", url, "-o", f"{folder}/out.tsv")
            search = partial(_command, "search", *options, "--score", "entropy")
            yield "`search`, MGF to TSV, 3 nodes", compare(OPEN, search)
            yield "`identify`, likewise", compare(IDENTITY, partial(_command, "identify", *options))
        with massfed.Library(*stores.split(1, ms2_only=True)) as library:
            many = partial(library.search_many, queries, score="entropy")
            yield (
                "`Library.search_many`, accessions and scores",
                compare(OPEN, lambda: many().columns(*_HITS)),
            )
            yield "The same with every column", compare(OPEN, lambda: many().columns())
            identify = partial(library.identify_many, queries)
            yield (
                "`Library.identify_many`, every column",
                compare(IDENTITY, lambda: identify().columns()),
            )


def _command(*arguments: str) -> None:
    """Run a command in this process, so that its start is not timed."""
    with contextlib.redirect_stderr(said := io.StringIO()), collecting_seldom():
        try:
            commands.main(list(arguments))
        except SystemExit as end:
            if end.code:
                sys.exit(said.getvalue())


def _compared(
    flash: FlashEntropy,
    queries: Sequence[Spectrum],
    settings: SearchSettings,
    run: Callable[[], object],
) -> str:
    """The best wall times of rounds in which the two take turns."""
    times: tuple[list[float], list[float]] = [], []
    for _ in range(_ROUNDS):
        for each, work in zip(
            times, (lambda: [flash.top(settings, q) for q in queries], run), strict=True
        ):
            started = time.perf_counter()
            work()
            each.append(time.perf_counter() - started)
    theirs, ours = map(min, times)
    kind = "open" if settings is OPEN else "identity"
    own = f"{ours:.2f} s for {len(queries):,} spectra"
    return f"{own}, {theirs / ours:.2f}× Flash's {kind} search ({theirs:.2f} s)"
