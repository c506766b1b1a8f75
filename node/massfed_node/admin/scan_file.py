"""A file of spectra in the editor: read once, so that choosing a scan never reads it again."""

import shutil
from dataclasses import replace
from heapq import nlargest
from typing import NamedTuple

from massfed.chemistry.formula import Formula
from massfed.editor.scans import likely_scans
from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.numbers import parse_number
from massfed.runs.spool import Spool, spectra_within_limits
from massfed.spectrum import Spectrum
from massfed_node.admin.forms import ReceivedFile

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
        self._folder = received.path.parent
        self._spool = Spool(self._folder / "spectra")
        with SpectrumFile(received.path, self.name, skip_option=None) as source:
            for spectrum, offset in self._spool.write(spectra_within_limits(source)):
                self.scans[spectrum.index] = _scan(spectrum, offset)
        received.path.unlink()
        if not self.scans:
            raise InputError("holds no spectrum with peaks", source=self.name)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def spectrum(self, index: int | None) -> Spectrum | None:
        """Load the spectrum with this index, or the file's only one whatever the index."""
        scan = next(iter(self.scans.values())) if len(self.scans) == 1 else self.scans.get(index)
        return self._spool.load(scan.offset) if scan else None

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
