"""The stretch of every sample's chromatogram around a feature, kept for the report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.study.alignment import AlignedIon
from massfed.study.detection import PEAK_AREA, SampleRun

POINTS = 50
MIN_MARGIN = 5.0


class Excerpt(NamedTuple):
    """One feature's chromatograms from `start` to `end`, in seconds."""

    start: float
    end: float
    traces: dict[int, NDArray[np.float32]]
    """By run, `POINTS` intensities at even steps of time."""


def cut_excerpts(
    features: Sequence[AlignedIon], runs: Sequence[SampleRun], mz_tolerance: float
) -> dict[int, Excerpt]:
    """The excerpt of each feature that has a peak, by its position in `features`."""
    excerpts = {}
    ends = [end for run in runs if len(run.scans) for end in run.scans.times[[0, -1]].tolist()]
    for number, feature in enumerate(features):
        if span := feature.span:
            margin = max((span[1] - span[0]) * 0.6, MIN_MARGIN)
            start, end = max(span[0] - margin, min(ends)), min(span[1] + margin, max(ends))
            excerpts[number] = Excerpt(start, end, {})
    mzs = [features[number].mz for number in excerpts]
    for number, run in enumerate(runs):
        if run.abundance_unit != PEAK_AREA:
            continue
        times, traces = run.scans.times, run.scans.chromatograms(mzs, mz_tolerance)
        for excerpt, trace in zip(excerpts.values(), traces, strict=True):
            steps = np.linspace(excerpt.start, excerpt.end, POINTS)
            excerpt.traces[number] = np.interp(steps, times, trace, 0, 0).astype(np.float32)
    return excerpts
