"""Importing a library file, and changing one record, at the archive's size and at a million."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np

import massfed
from benchmarks import stores
from benchmarks.corpus import CACHE, SEED, ms2_records
from benchmarks.servers import MASSFED, Run, gateway_process, megabytes, run_to_end, server
from benchmarks.timing import SEARCH, Row, bodies, latencies, percentile
from tests.support.builders import record_text

_FLASH = """
import sys
from ms_entropy import FlashEntropySearch, read_one_spectrum
entries = [
    each | {"precursor_mz": float(each.get("precursormz") or 0)}
    for each in read_one_spectrum(sys.argv[1])
]
FlashEntropySearch().build_index(entries)
"""
_SPECTRA_PER_COMPOUND = 10
_GROUPS = [
    chain + end
    for chain in ("C", "CC", "CCC", "CCCC", "CC(C)C", "COC")
    for end in ("", "O", "N", "F", "Cl", "S", "C(=O)O", "C#N")
]
_ROUNDS = 3


def archive_msp() -> Path:
    if not (path := CACHE / "archive.msp").exists():
        stores.split(1, ms2_only=True)
        run_to_end(*MASSFED, "node", "export", stores.WHOLE, "--to", "msp", "-o", path)
    return path


def generated_msp(count: int) -> Path:
    """Real MS2 spectra, as another run might have measured them, under made-up structures."""
    if (path := CACHE / f"generated-{count}.msp").exists():
        return path
    print(f"Making a library of {count:,} spectra, once", file=sys.stderr)
    table, rng = ms2_records().table, np.random.default_rng(SEED)
    structures = (f"O=C(N{a})c1cc({b})cnc1{c}" for a, b, c in product(_GROUPS, repeat=3))
    with (partial := CACHE / "partial.msp").open("w") as out:
        for number, row in enumerate(islice(cycle(range(len(table))), count)):
            compound, energy = divmod(number, _SPECTRA_PER_COMPOUND)
            if not energy:
                smiles = next(structures)
            (mz, intensity), drift = table.peaks(row), rng.normal(0, 0.002)
            mz = np.maximum(mz + drift, 0.001)
            heights = intensity / intensity.max() * 999 * rng.lognormal(0, 0.3, len(mz))
            out.write(
                f"Name: Compound {compound}\nDB#: G{number:07d}\nSMILES: {smiles}\n"
                f"PrecursorMZ: {table.precursor_mz[row] + drift:.4f}\nPrecursor_type: [M+H]+\n"
                f"Spectrum_type: MS2\nInstrument_type: LC-ESI-QTOF\nCollision_energy: {energy}5\n"
                f"License: CC0\nNum Peaks: {len(mz)}\n"
                + "%.4f %.2f\n" * len(mz) % tuple(np.c_[mz, heights].ravel().tolist())
                + "\n"
            )
    return partial.replace(path)


def measure(count: int | None = 1_000_000) -> Iterator[Row]:
    """The archive as one MSP, and then a generated one of `count` spectra, if any."""
    with tempfile.TemporaryDirectory(dir=CACHE) as name:
        folder = Path(name)
        flash = run_to_end(sys.executable, "-c", _FLASH, archive_msp())
        archive = _import(folder / "archive.db", archive_msp())
        ratio = f"{flash.seconds / archive.seconds:.2f}× ms-entropy's rate ({flash.seconds:.0f} s)"
        yield "Importing the archive as one MSP", f"{_cost(archive)}; {ratio}"
        yield from _served(folder / "archive.db", "109,000")
        if count:
            large = _import(folder / "large.db", generated_msp(count))
            times = f"{large.seconds / archive.seconds:.1f}× the archive's time"
            yield f"Importing {count:,} generated spectra", f"{_cost(large)}; {times}"
            yield from _served(folder / "large.db", f"{count:,}")


def _import(store: Path, file: Path) -> Run:
    return run_to_end(*MASSFED, "node", "import", store, file, "--library", "Lab", "--public")


def _cost(run: Run) -> str:
    return f"{run.seconds:.0f} s, {run.peak_megabytes:,.0f} MB"


def _served(store: Path, size: str) -> Iterator[Row]:
    empty = store.with_name(f"{store.stem}-empty") / "store.db"
    with (
        server(*MASSFED, "node", "serve", store, "--port=0") as node,
        gateway_process([node.address]) as gateway,
    ):
        times = latencies(gateway.address, SEARCH, bodies(ms2_records().queries(300)))
        yield f"Restart of a node of {size}", f"{node.start_seconds:.1f} s"
        memory = f"{megabytes(node.process):,.0f} MB"
        yield "Its default search, and memory after that", f"{percentile(times):.1f} ms, {memory}"
        rounds = [
            (_change(store, massfed.Client(gateway.address)), _change(empty, None))
            for _ in range(_ROUNDS)
        ]
    shutil.rmtree(empty.parent)
    for verb, ours, least in zip(
        ("Adding", "Editing", "Removing"), *np.min(rounds, axis=0), strict=True
    ):
        yield (
            f"{verb} a record among {size}",
            f"{ours:.2f} s, {ours / least:.2f}× the same in an empty store ({least:.2f} s)",
        )


def _change(store: Path, client: massfed.Client | None) -> list[float]:
    """The seconds to add, edit and remove a record. The very next search must see each change."""
    accession, seconds = "MSBNK-Lab-NEW000001", []
    store.parent.mkdir(exist_ok=True)
    for peaks in ([(71.2345, 9), (1333.777, 100)], [(82.3456, 9), (1444.888, 100)], None):
        if peaks:
            (file := store.with_name("record.txt")).write_text(
                record_text(accession, searched := peaks)
            )
            run = run_to_end(*MASSFED, "node", "import", store, file, "--library", "Lab")
        else:
            run = run_to_end(*MASSFED, "node", "remove", store, accession, "--yes")
        seconds.append(run.seconds)
        if client:
            hits = client.search(searched, min_matched_peaks=2, tolerance=0.001, strict=True).hits
            if (accession in [hit.accession for hit in hits]) != bool(peaks):
                sys.exit(f"the search after a change to {store.name} did not see it")
    return seconds
