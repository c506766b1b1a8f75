"""Spectra kept on disk, so that a file is read once and any of its scans can be had again."""

import pickle
from collections.abc import Iterable, Iterator
from pathlib import Path

from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.spectrum import Spectrum

MAX_SPECTRA = 500_000
MAX_UNPACKED_BYTES = 8 * 2**30


def spectra_within_limits(source: SpectrumFile) -> Iterator[Spectrum]:
    """The file's spectra that have peaks, each with the file's analyzers unless it names its own.

    Raises InputError once there are more than may be kept on disk.
    """
    count = size = 0
    for spectrum in source:
        if not spectrum.intensity.any():
            continue
        count, size = count + 1, size + spectrum.mz.nbytes + spectrum.intensity.nbytes
        if count > MAX_SPECTRA or size > MAX_UNPACKED_BYTES:
            limit = f"{MAX_SPECTRA:,} spectra or {MAX_UNPACKED_BYTES >> 30} GiB of peaks"
            raise InputError(f"holds more than {limit}", source=source.name)
        spectrum.metadata.setdefault("analyzers", source.metadata.get("analyzers", ""))
        yield spectrum


class Spool:
    """A temporary file of spectra, in a folder that only this user can write to."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def write(self, spectra: Iterable[Spectrum]) -> Iterator[tuple[Spectrum, int]]:
        """Create the file, and yield each spectrum with the offset that `load` takes."""
        with self._path.open("xb") as file:
            for spectrum in spectra:
                offset = file.tell()
                pickle.dump(spectrum, file)
                yield spectrum, offset

    def load(self, offset: int) -> Spectrum:
        with self._path.open("rb") as file:
            file.seek(offset)
            spectrum: Spectrum = pickle.load(file)
        return spectrum
