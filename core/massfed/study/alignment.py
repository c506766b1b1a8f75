"""Aligning samples: deciding which of their ions are the same feature."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from massfed.runs.chromatogram import Peak
from massfed.runs.peak_picking import PickedTrace
from massfed.study.detection import PEAK_AREA, Ion, MzIndex, SampleRun
from massfed.study.drift import Drift, measure_drifts
from massfed.study.settings import AlignmentSettings, is_sparse


@dataclass(eq=False)
class AlignedIon:
    """One feature's ions, at most one from each run. Its m/z and time are their medians."""

    ions: dict[int, Ion] = field(default_factory=dict)
    """By run, the one with the most intense spectrum first."""
    peaks: dict[int, Peak] = field(default_factory=dict)
    """By run, what was integrated, also where the instrument took no MS2 spectrum."""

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
        peaks = self.peaks.values()
        if not peaks or self.time is None:
            return None
        start, end = median(peak.start for peak in peaks), median(peak.end for peak in peaks)
        return min(start, self.time), max(end, self.time)

    def abundance(self, run: int) -> float | None:
        if run in self.peaks:
            return self.peaks[run].area
        return self.ions[run].abundance if run in self.ions else None


def align(runs: Sequence[SampleRun], settings: AlignmentSettings) -> list[AlignedIon]:
    """Group the ions of all runs into features, in ascending m/z, and fill their gaps."""
    aligner = _Aligner(measure_drifts(runs, settings), settings)
    ions = [(number, ion) for number, run in enumerate(runs) for ion in run.ions]
    for number, ion in sorted(ions, key=lambda each: -each[1].spectrum.intensity.sum()):
        aligner.add(number, ion)
    for number, run in enumerate(runs):
        if run.abundance_unit == PEAK_AREA:
            aligner.fill_gaps(number, run)
    return aligner.features.items


class _Aligner:
    """The features so far, and the rules by which an ion or a bare peak joins one."""

    def __init__(self, drifts: list[Drift], settings: AlignmentSettings) -> None:
        self._drifts, self._settings = drifts, settings
        self.features = MzIndex[AlignedIon](settings.mz_tolerance)

    def add(self, run: int, ion: Ion) -> None:
        """Put an ion into the nearest feature that fits it, or else into a new one."""
        fitting = [
            (gap, feature)
            for feature in self.features.near(ion.mz)
            if run not in feature.ions and (gap := self._gap(run, ion, feature)) is not None
        ]
        if fitting:
            feature = min(fitting, key=lambda each: each[0])[1]
        else:
            self.features.add(ion.mz, feature := AlignedIon())
        feature.ions[run] = ion
        if ion.peak:
            feature.peaks[run] = ion.peak

    def _lead(self, feature: AlignedIon, run: int) -> tuple[Ion, float]:
        """A feature's first ion, and how much later than in its own run it is due in `run`."""
        own, ion = next(iter(feature.ions.items()))
        time = ion.time or 0.0
        return ion, self._drifts[run].at(time) - self._drifts[own].at(time)

    def _gap(self, run: int, ion: Ion, feature: AlignedIon) -> float | None:
        """The seconds between an ion and a feature, or None if it cannot be that feature."""
        settings, (lead, delay) = self._settings, self._lead(feature, run)
        if not (ion.peak and lead.peak):
            time = feature.time
            if settings.coelute(ion.time, time) and settings.alike(ion.spectrum, lead.spectrum):
                return 0.0 if ion.time is None or time is None else abs(ion.time - time)
            return None
        due, found = _delayed(lead.peak, delay), ion.peak
        gap = abs(found.apex - due.apex)
        # An isomer's peak that is nearer, fragmented or not, is the true partner.
        if any(abs(apex - due.apex) < gap for apex in ion.neighbours) or any(
            abs(apex + delay - found.apex) < gap for apex in lead.neighbours
        ):
            return None
        if due.coincides(found):
            return gap
        if gap > settings.rt_tolerance:
            return None
        unreadable = is_sparse(ion.spectrum) or is_sparse(lead.spectrum)
        return gap if unreadable or settings.alike(ion.spectrum, lead.spectrum) else None

    def fill_gaps(self, number: int, run: SampleRun) -> None:
        """Look in one run's MS1 scans for the peaks of the features that have no abundance there.

        An instrument fragments only its strongest ions, so one without a spectrum may be present.
        """
        tolerance = self._settings.rt_tolerance
        gaps = [f for f in self.features.items if number not in f.peaks and f.time is not None]
        traces = run.scans.chromatograms([each.mz for each in gaps], self._settings.mz_tolerance)
        times = run.scans.times
        for feature, intensity in zip(gaps, traces, strict=True):
            lead, delay = self._lead(feature, number)
            time = feature.time or 0.0
            due = _delayed(lead.peak, delay) if lead.peak else Peak(time, time, time, 0.0, 0)
            trace = PickedTrace(times, intensity, expected=True)
            near = trace.peaks_near(due.apex, tolerance)
            under = [peak for peak in near if peak.start <= due.apex <= peak.end]
            beside = [
                peak
                for peak in near
                if (gap := abs(peak.apex - due.apex)) <= tolerance
                and all(abs(apex + delay - peak.apex) >= gap for apex in lead.neighbours)
            ]
            if under or beside:
                peak = min(under or beside, key=lambda each: abs(each.apex - due.apex))
                self._claim(feature, number, peak, due, trace, fits=peak in beside)

    def _claim(
        self, feature: AlignedIon, run: int, peak: Peak, due: Peak, trace: PickedTrace, fits: bool
    ) -> None:
        """Give a feature a peak that is free, or its share of one that another feature has."""
        owners = [
            other
            for other in self.features.near(feature.mz)
            if run in other.peaks and other.peaks[run].overlaps(peak)
        ]
        if not owners:
            if fits or due.coincides(peak):
                feature.peaks[run] = peak
            return
        # Two peaks that another sample resolves are one here, and are parted where it parts them.
        for owner in owners:
            held = owner.peaks[run]
            cut = due.start if due.apex > held.apex else due.end
            resolved = any(each in feature.ions for each in owner.peaks if each != run)
            between = min(held.apex, due.apex) < cut < max(held.apex, due.apex)
            if resolved and between and held.start < due.apex < held.end:
                early, late = (held.start, cut), (cut, held.end)
                ours, theirs = (late, early) if due.apex > held.apex else (early, late)
                parts = trace.integrate(due.apex, *ours), trace.integrate(held.apex, *theirs)
                if all(part.area for part in parts):
                    feature.peaks[run], owner.peaks[run] = parts
                return


def _delayed(peak: Peak, delay: float) -> Peak:
    return peak._replace(apex=peak.apex + delay, start=peak.start + delay, end=peak.end + delay)
