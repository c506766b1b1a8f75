"""Aligning samples: deciding which of their ions are the same feature."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from massfed.runs.chromatogram import Chromatogram, Peak
from massfed.study.detection import PEAK_AREA, Ion, MzIndex, SampleRun
from massfed.study.settings import AlignmentSettings

MIN_FILLED_SCANS = 3


@dataclass(eq=False)
class AlignedIon:
    """One feature's ions, at most one from each run. Its m/z and time are their medians."""

    ions: dict[int, Ion]
    """By run, the one with the most intense spectrum first."""
    filled: dict[int, Peak] = field(default_factory=dict)
    """By run, its peak where the instrument took no MS2 spectrum of it."""

    @property
    def mz(self) -> float:
        return median(ion.mz for ion in self.ions.values())

    @property
    def time(self) -> float | None:
        times = [ion.time for ion in self.ions.values() if ion.time is not None]
        return median(times) if times else None

    @property
    def span(self) -> tuple[float, float] | None:
        """The median start and end of its peaks in seconds, widened to include `time`."""
        peaks = [ion.peak for ion in self.ions.values() if ion.peak]
        if not peaks or self.time is None:
            return None
        start, end = median(peak.start for peak in peaks), median(peak.end for peak in peaks)
        return min(start, self.time), max(end, self.time)

    def abundance(self, run: int) -> float | None:
        if run in self.filled:
            return self.filled[run].area
        return self.ions[run].abundance if run in self.ions else None


def align(runs: Sequence[SampleRun], settings: AlignmentSettings) -> list[AlignedIon]:
    """Group the ions of all runs into features, in ascending m/z.

    Ions must agree in m/z, retention time and spectrum. A feature has at most one ion of each run.
    """
    aligned = MzIndex[AlignedIon](settings.mz_tolerance)
    ions = [(number, ion) for number, run in enumerate(runs) for ion in run.ions]
    for number, ion in sorted(ions, key=lambda each: -each[1].spectrum.intensity.sum()):
        fitting = [
            feature
            for feature in aligned.near(ion.mz)
            if number not in feature.ions
            and settings.coelute(ion.time, feature.time)
            and settings.alike(ion.spectrum, next(iter(feature.ions.values())).spectrum)
        ]
        if fitting:
            min(fitting, key=lambda each: _time_gap(ion, each)).ions[number] = ion
        else:
            aligned.add(ion.mz, AlignedIon({number: ion}))
    for number, run in enumerate(runs):
        if run.abundance_unit == PEAK_AREA:
            _fill_gaps(aligned.items, number, run, settings)
    return aligned.items


def _time_gap(ion: Ion, feature: AlignedIon) -> float:
    return 0.0 if ion.time is None or feature.time is None else abs(ion.time - feature.time)


def _fill_gaps(
    features: list[AlignedIon], number: int, run: SampleRun, settings: AlignmentSettings
) -> None:
    """Look in one run's MS1 scans for the peaks of the features that have no abundance there.

    An instrument fragments only its strongest ions, so an ion without a spectrum may be present.
    """
    taken = MzIndex[Peak](settings.mz_tolerance)
    for ion in run.ions:
        if ion.peak:
            taken.add(ion.mz, ion.peak)
    gaps = [each for each in features if each.abundance(number) is None and each.time is not None]
    traces = run.scans.chromatograms([each.mz for each in gaps], settings.mz_tolerance)
    times, found = run.scans.times, []
    for feature, trace in zip(gaps, traces, strict=True):
        time = feature.time or 0.0
        peak = Chromatogram(times, trace).peak_near(time, settings.rt_tolerance)
        if peak and peak.scans >= MIN_FILLED_SCANS:
            found.append((abs(peak.apex - time), feature, peak))
    # One peak is counted once, for the feature that is nearest in time.
    for _, feature, peak in sorted(found, key=lambda each: each[0]):
        if not any(peak.overlaps(other) for other in taken.near(feature.mz)):
            feature.filled[number] = peak
            taken.add(feature.mz, peak)
