"""One sample's ions: its MS2 spectra, gathered by the chromatographic peak that they came from."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from massfed.errors import InputError
from massfed.formats.detection import RUN_FORMATS
from massfed.formats.reading import SpectrumFile
from massfed.formats.selection import SURVEY_SCAN, Selection, as_centroids
from massfed.reports.results import QueryFile
from massfed.runs.chromatogram import Peak
from massfed.runs.peak_picking import PickedTrace
from massfed.runs.survey_scans import SurveyScans
from massfed.spectrum import IonMode, Spectrum
from massfed.study.assay import Sample
from massfed.study.settings import AlignmentSettings

PEAK_AREA = "MS1 peak area"
FRAGMENT_INTENSITY = "summed MS2 fragment intensity"

MIN_NEIGHBOUR = 0.1
"""The share of a peak's area from which a peak beside it could be mistaken for it."""

T = TypeVar("T")


@dataclass(frozen=True, slots=True, eq=False)
class Ion:
    """A precursor ion in one run, with its chromatographic peak if one was found."""

    mz: float
    spectrum: Spectrum
    """The most intense of its MS2 spectra."""
    peak: Peak | None
    abundance: float | None
    neighbours: tuple[float, ...] = ()
    """The apexes of the other peaks of its m/z nearby, fragmented or not."""

    @property
    def time(self) -> float | None:
        return self.peak.apex if self.peak else self.spectrum.retention_time


@dataclass
class Dropped:
    """The m/z of each of a run's MS2 spectra that belong to no chromatographic peak."""

    flat: list[float] = field(default_factory=list)
    """The precursor is background: present, but not rising and falling."""
    faint: list[float] = field(default_factory=list)
    """The precursor is in too few MS1 scans, or in none."""


@dataclass(frozen=True)
class SampleRun:
    """One sample's LC-MS run as read from its file: its MS1 scans and the ions detected."""

    sample: Sample
    file: QueryFile
    abundance_unit: str
    spectra: int | None = None
    """How many MS2 spectra it has, if that is known."""
    scans: SurveyScans = field(default_factory=lambda: SurveyScans(Path()))
    ions: list[Ion] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    dropped: Dropped = field(default_factory=Dropped)
    is_compared: bool = True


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
    dropped = Dropped()
    found = _ions_with_peaks(spectra, scans, settings, dropped) if timed else _bare_ions(spectra)
    ions = _deduplicate(found, settings)
    described = QueryFile(sample.file.name, file.format, sample.file.resolve().as_uri())
    unit = PEAK_AREA if timed else FRAGMENT_INTENSITY
    return SampleRun(sample, described, unit, len(spectra), scans, ions, notes, dropped)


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
    spectra: list[Spectrum], scans: SurveyScans, settings: AlignmentSettings, dropped: Dropped
) -> list[Ion]:
    """An ion for each spectrum that was taken on a peak, the best first. Others go to `dropped`."""
    # Precursors that differ only by the instrument's scatter share one chromatogram.
    groups = MzIndex[list[Spectrum]](settings.mz_tolerance / 4)
    for spectrum in spectra:
        if near := groups.near(spectrum.precursor_mz or 0.0):
            near[0].append(spectrum)
        else:
            groups.add(spectrum.precursor_mz or 0.0, [spectrum])
    mzs = [group[0].precursor_mz or 0.0 for group in groups.items]
    times, found = scans.times, []
    traces = scans.chromatograms(mzs, settings.mz_tolerance)
    for group, intensity in zip(groups.items, traces, strict=True):
        trace = PickedTrace(times, intensity)
        for spectrum in group:
            mz, time = spectrum.precursor_mz or 0.0, spectrum.retention_time or 0.0
            # A spectrum is often taken as an ion first appears, just before the foot of its peak.
            peaks = [
                (outside, peak)
                for peak in trace.peaks_near(time, 0)
                if (outside := max(peak.start - time, time - peak.end, 0))
                <= (peak.end - peak.start) / 2
            ]
            if not peaks:
                (dropped.flat if trace.has_signal(time) else dropped.faint).append(mz)
                continue
            outside, peak = min(peaks)
            neighbours = tuple(
                other.apex
                for other in trace.peaks_near(peak.apex, 2 * settings.rt_tolerance)
                if other != peak and other.area >= MIN_NEIGHBOUR * peak.area
            )
            rank = outside > 0, -spectrum.intensity.sum()
            found.append((rank, Ion(mz, spectrum, peak, peak.area, neighbours)))
    return [ion for _, ion in sorted(found, key=lambda each: each[0])]


def _bare_ions(spectra: list[Spectrum]) -> Iterator[Ion]:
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
