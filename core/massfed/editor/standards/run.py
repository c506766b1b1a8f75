"""A run of a standard mix: read once, with its scans on disk and their outlines in memory."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from sys import intern
from typing import NamedTuple

import numpy as np

from massfed.errors import InputError
from massfed.formats.detection import RUN_FORMATS
from massfed.formats.reading import SpectrumFile
from massfed.formats.selection import as_centroids
from massfed.numbers import parse_number
from massfed.records.instruments import mass_accuracy
from massfed.runs.spool import Spool, spectra_within_limits
from massfed.runs.survey_scans import SurveyScans
from massfed.spectrum import Floats, IonMode, Spectrum

MAX_SCAN_PEAKS = 100_000
MAX_GAP = 15.0
"""In seconds. Without MS1 scans, an ion is taken to be absent in a longer gap between its scans."""

_MODES: tuple[IonMode, ...] = ("positive", "negative")


class Scan(NamedTuple):
    """What is kept in memory of one MS2 scan. Its peaks are on disk, at `offset`."""

    precursor_mz: float
    time: float
    charge: int | None
    intensity: float
    """The sum over all its peaks."""
    setting: str
    """Scans are joined only if they agree in this: energy, kind of fragmentation and analyser."""
    offset: int


class Run:
    """The MS1 and MS2 scans of a run, kept in `folder`, which must outlive it.

    `ion_mode` is for scans that state none. `instrument_type` tells the mass accuracy where the
    file does not. Raises InputError if the file is unreadable or has no MS2 scan to use.
    """

    def __init__(
        self,
        source: SpectrumFile,
        folder: Path,
        ion_mode: IonMode | None = None,
        instrument_type: str = "",
    ) -> None:
        self.name = source.name
        self.has_accurate_precursors = False
        self._instrument_type = instrument_type
        self._passed_over: Counter[str] = Counter()
        self._spool = Spool(folder / "scans")
        self._surveys: dict[IonMode, SurveyScans] = {}
        for mode in _MODES:
            (folder / mode).mkdir()
            self._surveys[mode] = SurveyScans(folder / mode)
        self._scans: dict[IonMode, list[Scan]] = {}
        usable = self._ms2_scans(spectra_within_limits(source), ion_mode)
        for spectrum, offset in self._spool.write(usable):
            assert spectrum.ion_mode
            self._scans.setdefault(spectrum.ion_mode, []).append(_outline(spectrum, offset))
        for scans in self._scans.values():
            scans.sort()
        for surveys in self._surveys.values():
            surveys.flush()
        self._survey_times = {mode: each.times for mode, each in self._surveys.items()}
        reasons = ", ".join(f"{why} ({n:,})" for why, n in self._passed_over.most_common())
        self.notes = [*source.notes, *[f"Scans passed over: {reasons}."] * bool(reasons)]
        if not self._scans:
            cause = "has no MS2 scan with a precursor, a polarity and a retention time"
            raise InputError(f"{cause}. {' '.join(self.notes)}".strip(". "), source=self.name)
        if not all(map(self.has_surveys, self.ion_modes)):
            self.notes.append(
                "There are no MS1 scans, so chromatograms are those of the fragments."
            )
        times = [scan.time for scans in self._scans.values() for scan in scans]
        self.span = min(times), max(times)
        """The times of the first and the last MS2 scan."""

    @property
    def ion_modes(self) -> list[IonMode]:
        return [mode for mode in _MODES if mode in self._scans]

    def has_surveys(self, mode: IonMode) -> bool:
        return len(self._surveys[mode]) > 2

    def is_accurate(self, spectrum: Spectrum) -> bool:
        """Whether a scan's masses are accurate. They count as such unless something says not."""
        fields = spectrum.metadata
        analyzer = fields.get("filter_string", "")[:4].replace("FTMS", "FT")
        names = [analyzer, fields.get("analyzer"), fields.get("instrument"), self._instrument_type]
        # Converters often list only the quadrupole of a hybrid instrument.
        if names[1] == "quadrupole":
            names.insert(2, names.pop(1))
        return next(filter(None, map(mass_accuracy, names)), None) != "nominal"

    def scans(self, mode: IonMode, mz: float, tolerance: float) -> list[Scan]:
        """The MS2 scans whose precursor is within the tolerance, in order of time."""
        scans = self._scans.get(mode, [])
        first = bisect_left(scans, mz - tolerance, key=lambda scan: scan.precursor_mz)
        last = bisect_right(scans, mz + tolerance, key=lambda scan: scan.precursor_mz)
        return sorted(scans[first:last], key=lambda scan: scan.time)

    def spectrum(self, scan: Scan) -> Spectrum:
        return self._spool.load(scan.offset)

    def trace(self, mode: IonMode, mz: float, tolerance: float) -> tuple[Floats, Floats]:
        """An ion's chromatogram, as times and intensities: from MS1, else from its MS2 scans."""
        if self.has_surveys(mode):
            (intensity,) = self._surveys[mode].chromatograms([mz], tolerance)
            return self._survey_times[mode], intensity
        return self.fragment_trace(self.scans(mode, mz, tolerance))

    def fragment_trace(self, scans: list[Scan]) -> tuple[Floats, Floats]:
        """The summed intensity of the scans of the commonest setting, and zero where none is."""
        ((setting, _),) = Counter(scan.setting for scan in scans).most_common(1) or [("", 0)]
        others = [scan for scan in scans if scan.setting != setting]
        points = {scan.time: scan.intensity for scan in scans if scan.setting == setting}
        if others and points:
            # Another energy gives another intensity, so it counts only where it stands alone.
            main = np.array(list(points))
            points |= {s.time: s.intensity for s in others if np.abs(main - s.time).min() > MAX_GAP}
        times = sorted(points)
        reach = MAX_GAP / 2
        for before, after in zip([-np.inf, *times], [*times, np.inf], strict=True):
            if after - before > MAX_GAP:
                points |= {t: 0.0 for t in (before + reach, after - reach) if np.isfinite(t)}
        ordered = np.array(sorted((points or {0.0: 0.0}).items()))
        return ordered[:, 0], ordered[:, 1]

    def _ms2_scans(self, spectra: Iterable[Spectrum], mode: IonMode | None) -> Iterator[Spectrum]:
        """The usable MS2 scans, centroided. MS1 scans are stored, and the others counted."""
        for spectrum in spectra:
            level = spectrum.ms_level or (2 if spectrum.precursor_mz else 1)
            spectrum.ion_mode = spectrum.ion_mode or mode
            if level > 2:
                self._passed_over[f"MS{level}"] += 1
            elif spectrum.retention_time is None:
                self._passed_over["no retention time"] += 1
            elif spectrum.ion_mode is None:
                self._passed_over["no polarity, so state the ion mode"] += 1
            elif level == 2 and not spectrum.precursor_mz:
                self._passed_over["no precursor"] += 1
            else:
                self.has_accurate_precursors |= self.is_accurate(spectrum)
                centroids = as_centroids(spectrum)
                if level == 1:
                    if spectrum.metadata["format"] in RUN_FORMATS:
                        self._surveys[spectrum.ion_mode].add(centroids, spectrum.retention_time)
                elif len(centroids.mz) > MAX_SCAN_PEAKS:
                    self._passed_over[f"more than {MAX_SCAN_PEAKS:,} peaks"] += 1
                elif centroids.intensity.any():
                    centroids.metadata["deprofiled"] = "yes" * (centroids is not spectrum)
                    yield centroids


def _outline(spectrum: Spectrum, offset: int) -> Scan:
    fields = spectrum.metadata
    energy = fields.get("collision_energy", "")
    # An energy that is calculated from the precursor differs in its decimals from scan to scan.
    number, _, unit = energy.partition(" ")
    if (value := parse_number(number)) is not None:
        energy = f"{abs(value):07.0f} {unit}"
    setting = (energy, fields.get("fragmentation_mode", ""), fields.get("analyzer", ""))
    return Scan(
        spectrum.precursor_mz or 0.0,
        spectrum.retention_time or 0.0,
        spectrum.charge,
        float(spectrum.intensity.sum()),
        intern("|".join(setting)),
        offset,
    )
