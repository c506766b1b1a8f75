"""A file of spectra in the editor: read once, so that choosing a scan never reads it again."""

import pickle
import shutil
from dataclasses import replace
from heapq import nlargest
from typing import NamedTuple

from massfed.chemistry.formula import Formula
from massfed.editor.scans import likely_scans
from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.numbers import parse_number
from massfed.spectrum import Spectrum
from massfed_node.admin.forms import ReceivedFile

MAX_SPECTRA = 500_000
MAX_UNPACKED_BYTES = 8 * 2**30
LISTED = 30


class Scan(NamedTuple):
    """What the editor lists of one spectrum, and its `offset` in the spool file."""

    outline: Spectrum
    """The spectrum with only its base peak."""
    peaks: int
    energy: str
    offset: int


class ScanFile:
    """An uploaded file's spectra, spooled to disk, with an outline of each in memory.

    Raises InputError if the file cannot be read or has no peaks.
    """

    def __init__(self, received: ReceivedFile) -> None:
        self.name = received.name
        self.scans: dict[int | None, Scan] = {}
        """By their index in the file. Empty spectra are left out."""
        self._spool = received.path.with_name("spectra")
        with SpectrumFile(received.path, self.name) as source, self._spool.open("xb") as spool:
            for spectrum in source:
                if len(self.scans) == MAX_SPECTRA or spool.tell() > MAX_UNPACKED_BYTES:
                    limit = f"{MAX_SPECTRA:,} spectra or {MAX_UNPACKED_BYTES >> 30} GiB of peaks"
                    raise InputError(f"holds more than {limit}", source=self.name)
                if spectrum.intensity.any():
                    spectrum.metadata.setdefault("analyzers", source.metadata.get("analyzers", ""))
                    self.scans[spectrum.index] = _scan(spectrum, spool.tell())
                    pickle.dump(spectrum, spool)
        received.path.unlink()
        if not self.scans:
            raise InputError("holds no spectrum with peaks", source=self.name)

    def discard(self) -> None:
        shutil.rmtree(self._spool.parent, ignore_errors=True)

    def spectrum(self, index: int | None) -> Spectrum | None:
        """Load the spectrum with this index, or the file's only one whatever the index."""
        scan = next(iter(self.scans.values())) if len(self.scans) == 1 else self.scans.get(index)
        if scan is None:
            return None
        with self._spool.open("rb") as spool:
            spool.seek(scan.offset)
            spectrum: Spectrum = pickle.load(spool)
        return spectrum

    def suggest(self, words: str, compound: Formula | None) -> tuple[str, list[Scan]]:
        """The scans to choose from, and a caption that says why these."""
        outlines = [scan.outline for scan in self.scans.values()]
        if words.strip():
            found = [each for each in outlines if _matches(each, words.strip().casefold())]
            caption = f"{len(found):,} of {len(outlines):,} spectra match"
        elif compound and (fitting := likely_scans(outlines, compound, LISTED)):
            found = list(dict.fromkeys(spectrum for spectrum, _ in fitting))
            caption = "Spectra whose precursor fits the structure"
        else:
            found = [each for each in outlines if each.precursor_mz] or outlines
            found = outlines if len(outlines) <= LISTED else found
            caption = (
                "No precursor fits the structure" if compound else f"{len(outlines):,} spectra"
            )
        if len(found) > LISTED:
            found = nlargest(LISTED, found, key=lambda each: each.intensity[0])
            caption += f"; these {LISTED} are the most intense"
        return caption, [self.scans[each.index] for each in found]


def _scan(spectrum: Spectrum, offset: int) -> Scan:
    top = [int(spectrum.intensity.argmax())]
    outline = replace(spectrum, mz=spectrum.mz[top], intensity=spectrum.intensity[top], metadata={})
    return Scan(outline, len(spectrum.mz), spectrum.metadata.get("collision_energy", ""), offset)


def _matches(spectrum: Spectrum, words: str) -> bool:
    """Whether a scan fits what the user typed to find it. Text is sought in its id and name.

    A number is a precursor m/z, to its last digit, or a whole number in the scan's id.
    """
    label = f"{spectrum.id} {spectrum.name or ''}".casefold()
    if (number := parse_number(words)) is None:
        return words in label
    decimals = len(words.replace(",", ".").partition(".")[2])
    near = abs((spectrum.precursor_mz or 0) - number) < max(10**-decimals, 0.02)
    return near or words in label.replace("=", " ").split()
