"""The spectra that the benchmarks search: real records and seeded queries."""

import os
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from massfed.records.reader import parse_record
from massfed.spectrum import Spectrum, SpectrumTable

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".bench"
DATA = Path(os.environ.get("MASSFED_TEST_DATA", ROOT.parent / "shared" / "data"))
ARCHIVE = DATA / "massbank-2025.05.1.tar.xz"
SEED = 2010


class Corpus(NamedTuple):
    """Records in accession order."""

    accessions: list[str]
    table: SpectrumTable

    def spectrum(self, row: int) -> Spectrum:
        precursor = float(self.table.precursor_mz[row])
        return Spectrum(
            *self.table.peaks(row),
            id=self.accessions[row],
            precursor_mz=None if np.isnan(precursor) else precursor,
        )

    def spectra(self) -> list[Spectrum]:
        return [self.spectrum(row) for row in range(len(self.table))]

    def queries(self, count: int = 1000) -> list[Spectrum]:
        """A seeded sample of the records. A smaller sample is the start of a larger one."""
        rows = np.random.default_rng(SEED).permutation(len(self.table))[:count]
        return [self.spectrum(row) for row in rows]


def all_records() -> Corpus:
    """The archive's 109,000 records that are not deprecated."""
    return _cached("all")


def ms2_records() -> Corpus:
    """The 85,453 of them that are MS2 and have a precursor."""
    return _cached("ms2")


def _cached(part: str) -> Corpus:
    if not _cache_file(part).exists():
        _read_archive()
    with np.load(_cache_file(part)) as saved:
        columns = (saved[name] for name in ("offsets", "mz", "intensity", "precursor_mz"))
        return Corpus(saved["accessions"].tolist(), SpectrumTable(*columns))


def _cache_file(part: str) -> Path:
    return CACHE / f"{ARCHIVE.name}.{part}.npz"


def _read_archive() -> None:
    if not ARCHIVE.exists():
        sys.exit(f"{ARCHIVE} is missing; set MASSFED_TEST_DATA to the folder that holds it")
    print(f"Reading {ARCHIVE.name}, once", file=sys.stderr)
    parts: dict[str, list[Spectrum]] = {"all": [], "ms2": []}
    with tarfile.open(ARCHIVE, "r|*") as archive:
        for member in archive:
            if not member.name.endswith(".txt") or not (file := archive.extractfile(member)):
                continue
            record = parse_record(file.read(), member.name)
            if record.deprecated is None:
                parts["all"].append(spectrum := record.spectrum())
                if record.ms_type == "MS2" and record.precursor_mz:
                    parts["ms2"].append(spectrum)
    CACHE.mkdir(exist_ok=True)
    for part, spectra in parts.items():
        spectra.sort(key=lambda spectrum: str(spectrum.id))
        table = SpectrumTable.of(spectra)
        unfinished = CACHE / f"{part}.{os.getpid()}.npz"
        np.savez(
            unfinished,
            accessions=[str(spectrum.id) for spectrum in spectra],
            offsets=table.offsets,
            mz=table.mz,
            intensity=table.intensity,
            precursor_mz=table.precursor_mz,
        )
        unfinished.replace(_cache_file(part))
