"""Which of a file's spectra are repeated scans of one ion on one chromatographic peak."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from massfed.formats.selection import as_centroids
from massfed.runs.chromatogram import Chromatogram, Peak
from massfed.runs.survey_scans import SurveyScans
from massfed.spectrum import IonMode, Spectrum

ACCURATE_DA, NOMINAL_DA = 0.01, 0.4
MAX_GAP_SECONDS = 15.0
"""Without MS1 scans, a longer pause in the scans of an ion begins another peak."""


@dataclass(slots=True)
class Scan:
    """One searched spectrum, without its peaks."""

    position: int
    """Among the file's results."""
    mz: float | None
    seconds: float | None
    ion_mode: IonMode | None
    tolerance: float
    feature: str | None
    """The id of its feature, if its file has one."""
    compound: str | None
    """The key of its compound, if that is named at level 2 or better."""
    peak: Peak | None = None


def trace_peaks(scans: Sequence[Scan], run: Iterable[Spectrum]) -> None:
    """Give each scan the peak of its precursor in the run's MS1 scans, where there is one."""
    with tempfile.TemporaryDirectory(prefix="massfed-", ignore_cleanup_errors=True) as folder:
        surveys: dict[IonMode | None, SurveyScans] = {}
        for each in run:
            if each.ms_level == 1 and each.retention_time is not None:
                if each.ion_mode not in surveys:
                    surveys[each.ion_mode] = SurveyScans(Path(tempfile.mkdtemp(dir=folder)))
                surveys[each.ion_mode].add(as_centroids(each), each.retention_time)
        for mode, survey in surveys.items():
            survey.flush()
            own = [
                s for s in scans if s.mz and s.seconds and (s.ion_mode == mode or len(surveys) == 1)
            ]
            for tolerance in {scan.tolerance for scan in own} if len(survey) > 1 else ():
                due, times = [scan for scan in own if scan.tolerance == tolerance], survey.times
                traces = survey.chromatograms([scan.mz or 0 for scan in due], tolerance)
                for scan, trace in zip(due, traces, strict=True):
                    scan.peak = Chromatogram(times, trace).peak_at(scan.seconds or 0)


def group_scans(scans: Sequence[Scan]) -> list[list[Scan]]:
    """The scans of each ion and peak, in the order of the file.

    Spectra with a feature's id go by that. One without a precursor or a time stands alone.
    """
    by_id: dict[tuple[str, IonMode | None], list[Scan]] = {}
    groups: list[list[Scan]] = []
    timed = []
    for scan in scans:
        if scan.feature is not None:
            by_id.setdefault((scan.feature, scan.ion_mode), []).append(scan)
        elif scan.mz and scan.seconds:
            timed.append(scan)
        else:
            groups.append([scan])
    for ion in _ions(timed):
        peaks: list[list[Scan]] = []
        for scan in sorted(ion, key=lambda each: each.seconds or 0):
            if peaks and _continues(peaks[-1], scan):
                peaks[-1].append(scan)
            else:
                peaks.append([scan])
        groups += peaks
    return sorted([*groups, *by_id.values()], key=lambda group: min(s.position for s in group))


def _ions(scans: list[Scan]) -> list[list[Scan]]:
    """Scans by polarity and m/z. One ion spans twice its tolerance at most."""
    ions: list[list[Scan]] = []
    for scan in sorted(scans, key=lambda each: (each.ion_mode or "", each.mz or 0)):
        ion, mz = ions[-1] if ions else [], scan.mz or 0
        if (
            ion
            and ion[0].ion_mode == scan.ion_mode
            and mz - (ion[-1].mz or 0) <= scan.tolerance
            and mz - (ion[0].mz or 0) <= 2 * scan.tolerance
        ):
            ion.append(scan)
        else:
            ions.append([scan])
    return ions


def _continues(group: list[Scan], scan: Scan) -> bool:
    """Whether a later scan is of the same peak. Two that surely are different compounds are not."""
    latest = group[-20:]
    if scan.compound and any(each.compound not in (None, scan.compound) for each in latest):
        return False
    peak = next((each.peak for each in reversed(latest) if each.peak), None)
    if peak and scan.peak:
        return scan.peak.overlaps(peak)
    return (scan.seconds or 0) - (group[-1].seconds or 0) <= MAX_GAP_SECONDS
