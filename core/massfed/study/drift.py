"""How much later one run's peaks elute than another's."""

from collections.abc import Sequence

import numpy as np

from massfed.study.detection import Ion, MzIndex, SampleRun
from massfed.study.settings import AlignmentSettings

MIN_LANDMARKS = 3
LANDMARKS_AT_ONCE = 15


class Drift:
    """One run's delay against a reference run, along the gradient.

    It is the running median over landmarks: peaks with one partner, of like spectrum, in the
    reference. With too few landmarks it is zero.
    """

    def __init__(self, landmarks: Sequence[tuple[float, float]]) -> None:
        enough = len(landmarks) >= MIN_LANDMARKS
        self._times, delays = np.array(sorted(landmarks) if enough else [(0.0, 0.0)]).T
        last = max(len(delays) - LANDMARKS_AT_ONCE, 0)
        starts = np.clip(np.arange(len(delays)) - LANDMARKS_AT_ONCE // 2, 0, last)
        self._delays = [np.median(delays[at : at + LANDMARKS_AT_ONCE]) for at in starts]

    def at(self, time: float) -> float:
        """The delay in seconds around a retention time."""
        return float(np.interp(time, self._times, self._delays))


def measure_drifts(runs: Sequence[SampleRun], settings: AlignmentSettings) -> list[Drift]:
    """Each run's drift against the one with the most peaks."""
    reference = max(runs, key=lambda run: sum(bool(ion.peak) for ion in run.ions))
    index = MzIndex[Ion](settings.mz_tolerance)
    for ion in reference.ions:
        index.add(ion.mz, ion)
    drifts = []
    for run in runs:
        landmarks = []
        for ion in run.ions if run is not reference else ():
            near = [each for each in index.near(ion.mz) if settings.coelute(ion.time, each.time)]
            if len(near) != 1 or not (ion.peak and near[0].peak):
                continue
            if settings.alike(ion.spectrum, near[0].spectrum):
                landmarks.append((ion.peak.apex, ion.peak.apex - near[0].peak.apex))
        drifts.append(Drift(landmarks))
    return drifts
