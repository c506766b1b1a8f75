"""One sample's ions: its MS2 spectra, gathered by the chromatographic peak that they came from."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from massfed.errors import InputError
from massfed.formats.detection import RUN_FORMATS
from massfed.formats.reading import SpectrumFile
from massfed.formats.selection import SURVEY_SCAN, Selection, as_centroids
from massfed.reports.results import QueryFile
from massfed.runs.chromatogram import Chromatogram, Peak
from massfed.runs.survey_scans import SurveyScans
from massfed.spectrum import IonMode, Spectrum
from massfed.study.assay import Sample
from massfed.study.settings import AlignmentSettings

PEAK_AREA = "MS1 peak area"
FRAGMENT_INTENSITY = "summed MS2 fragment intensity"

T = TypeVar("T")


@dataclass(frozen=True, slots=True, eq=False)
class Ion:
    """A precursor ion in one run, with its chromatographic peak if one was found."""

    mz: float
    spectrum: Spectrum
    """The most intense of its MS2 spectra."""
    peak: Peak | None
    abundance: float | None

    @property
    def time(self) -> float | None:
        return self.peak.apex if self.peak else self.spectrum.retention_time


@dataclass(frozen=True)
class SampleRun:
    """One sample's LC-MS run as read from its file: its MS1 scans and the ions detected."""

    sample: Sample
    file: QueryFile
    scans: SurveyScans
    spectra: int
    ions: list[Ion]
    abundance_unit: str
    notes: list[str]


class MzIndex(Generic[T]):
    """Items sorted by m/z, which can be looked up within a tolerance while more are added."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._mzs: list[float] = []
        self.items: list[T] = []
        """In ascending m/z."""

    def add(self, mz: float, item: T) -> None:
        index = bisect_left(self._mzs, mz)
        self._mzs.insert(index, mz)
        self.items.insert(index, item)

    def near(self, mz: float) -> list[T]:
        first = bisect_left(self._mzs, mz - self._tolerance)
        return self.items[first : bisect_right(self._mzs, mz + self._tolerance)]


def read_run(
    sample: Sample, ion_mode: IonMode, settings: AlignmentSettings, scratch: Path
) -> SampleRun:
    """Read a sample's data file and detect its ions.

    The MS1 scans are kept in `scratch`, an empty folder that must outlive the result.
    """
    scans, selection = SurveyScans(scratch), Selection(needs_precursor=True)
    with SpectrumFile(sample.file, skip_option=None) as file:
        spectra = list(selection.queries(_collect_survey_scans(file, ion_mode, scans, selection)))
    scans.flush()
    if not spectra and not scans:
        cause = f"has no {ion_mode} scans to use. {' '.join(selection.notes())}"
        raise InputError(cause.strip(), source=str(sample.file))
    # MS1 scans are used here, for the peak areas.
    selection.passed_over.pop(SURVEY_SCAN, None)
    notes = selection.notes() + ([] if spectra else ["No MS2 spectra."])
    timed = len(scans) > 1 and all(each.retention_time is not None for each in spectra)
    spectra.sort(key=lambda spectrum: -spectrum.intensity.sum())
    ions = _deduplicate(
        _ions_with_peaks(spectra, scans, settings) if timed else _ions_without_peaks(spectra),
        settings,
    )
    described = QueryFile(sample.file.name, file.format, sample.file.resolve().as_uri())
    unit = PEAK_AREA if timed else FRAGMENT_INTENSITY
    return SampleRun(sample, described, scans, len(spectra), ions, unit, notes)


def _collect_survey_scans(
    spectra: Iterable[Spectrum], ion_mode: IonMode, scans: SurveyScans, selection: Selection
) -> Iterator[Spectrum]:
    """Pass spectra on, adding MS1 scans to `scans` and dropping MS3+ and the other polarity."""
    for spectrum in spectra:
        level = spectrum.ms_level or (2 if spectrum.precursor_mz else 1)
        if spectrum.ion_mode not in (None, ion_mode) or level > 2:
            selection.total += 1
            selection.passed_over[f"MS{level} scan" if level > 2 else f"not {ion_mode}"] += 1
            continue
        in_run = spectrum.metadata["format"] in RUN_FORMATS
        if in_run and level == 1 and spectrum.retention_time is not None:
            scans.add(as_centroids(spectrum), spectrum.retention_time)
        spectrum.ion_mode = ion_mode
        yield spectrum


def _ions_with_peaks(
    spectra: list[Spectrum], scans: SurveyScans, settings: AlignmentSettings
) -> Iterator[Ion]:
    """An ion for each spectrum, with the area of its precursor's MS1 peak as abundance."""
    times, mzs = scans.times, [spectrum.precursor_mz or 0.0 for spectrum in spectra]
    traces = scans.chromatograms(mzs, settings.mz_tolerance)
    for spectrum, mz, trace in zip(spectra, mzs, traces, strict=True):
        peak = Chromatogram(times, trace).peak_at(spectrum.retention_time or 0.0)
        yield Ion(mz, spectrum, peak, peak.area if peak else None)


def _ions_without_peaks(spectra: list[Spectrum]) -> Iterator[Ion]:
    """An ion for each spectrum, with its summed fragment intensity as abundance."""
    for spectrum in spectra:
        yield Ion(spectrum.precursor_mz or 0.0, spectrum, None, float(spectrum.intensity.sum()))


def _deduplicate(strongest_first: Iterable[Ion], settings: AlignmentSettings) -> list[Ion]:
    """Keep the strongest of each set of ions that are repeated observations of one."""
    kept = MzIndex[Ion](settings.mz_tolerance)
    for ion in strongest_first:
        if not any(_same(ion, other, settings) for other in kept.near(ion.mz)):
            kept.add(ion.mz, ion)
    return kept.items


def _same(ion: Ion, other: Ion, settings: AlignmentSettings) -> bool:
    """Whether two ions of like m/z are one: by their peaks, or else by time and spectrum."""
    if ion.peak and other.peak:
        return ion.peak.overlaps(other.peak)
    return settings.coelute(ion.time, other.time) and settings.alike(ion.spectrum, other.spectrum)
