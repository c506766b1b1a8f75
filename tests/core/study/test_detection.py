"""Detection and alignment on generated runs, each with one fault of real ones."""

import numpy as np
import pytest

from massfed.study.alignment import align
from massfed.study.assay import Sample
from massfed.study.detection import read_run
from massfed.study.settings import AlignmentSettings
from tests.support.planted_study import mzml_text

TIMES = np.arange(0.0, 400)
MZ = 118.0865
RICH = [(50.0 + 7 * n, 10.0 + 30 * n) for n in range(9)]
OTHER = [(mz + 3, height) for mz, height in RICH]


def peak(apex, width=2.0, height=1e6):
    signal = height * np.exp(-(((TIMES - apex) / width) ** 2) / 2)
    return signal * (signal > 100)


def noise(seed, deviation):
    return np.random.default_rng(seed).lognormal(0, deviation, len(TIMES))


@pytest.fixture
def study(tmp_path_factory):
    def study(*samples):
        """Each sample maps an m/z to its chromatogram and its fragments by time."""
        runs, settings = [], AlignmentSettings()
        for ions in samples:
            scans = [
                (time, [(60.0, 1.0), *((mz, y[n]) for mz, (y, _) in ions.items() if y[n])])
                for n, time in enumerate(TIMES)
            ]
            for mz, (_, spectra) in ions.items():
                scans += [(time + 0.3, peaks, mz) for time, peaks in spectra.items()]
            path = tmp_path_factory.mktemp("run") / "a.mzML"
            path.write_text(mzml_text(scans), "utf-8")
            runs.append(read_run(Sample("a", "a", None, path), "positive", settings, path.parent))
        return sorted(align(runs, settings), key=lambda each: (each.mz, each.time)), runs

    return study


OFTEN = dict.fromkeys(range(10, 390, 10), RICH)
BACKGROUNDS = {
    "steady": 1e6 * noise(1, 0.05),
    "noisy": 1e6 * noise(2, 0.3),
    "rising": (1e5 + 1e4 * TIMES) * noise(3, 0.05),
    "suppressed": (1e6 - peak(200, 4, 9e5)) * noise(4, 0.05),
    "flickering": 1e4 * noise(5, 0.15) * (noise(6, 1) > 1),
}


@pytest.mark.parametrize("kind", BACKGROUNDS)
def test_background_is_dropped_and_counted_but_a_peak_on_it_is_kept(study, kind):
    trace = BACKGROUNDS[kind]
    features, (run,) = study({MZ: (trace, OFTEN), 200: (trace + peak(100, 3, 2e7), OFTEN)})
    assert [(each.mz, round(each.time)) for each in features] == [(200, 100)]
    assert (run.dropped.flat + run.dropped.faint).count(MZ) == len(OFTEN)


@pytest.mark.parametrize("seed", range(4))
def test_a_broad_ragged_peak_is_one_feature(study, seed):
    traces = [peak(200, 30) * noise(seed + n, 0.35) * (noise(seed + 9, 1) > 0.25) for n in (0, 20)]
    (feature,), _ = study(*({MZ: (trace, OFTEN)} for trace in traces))
    areas = [feature.abundance(run) for run in (0, 1)]
    assert areas == pytest.approx([trace.sum() for trace in traces], rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_slow_ripples_neither_split_a_peak_nor_make_one(study, seed):
    ripples = np.exp(np.convolve(np.log(noise(seed, 0.2)), np.ones(4) / 2, "same"))
    features, _ = study({MZ: (peak(200, 40) * ripples, OFTEN), 200: (1e6 * ripples, OFTEN)})
    assert [each.mz for each in features] == [MZ]


def test_sparse_spectra_do_not_split_peaks_between_samples(study):
    trace = peak(100) + peak(110) + peak(120)
    samples = [{MZ: (trace, {t: [(at + t / 10, 5)] for t in (100, 110, 120)})} for at in (50, 70)]
    assert [len(each.ions) for each in study(*samples)[0]] == [2, 2, 2]


@pytest.mark.parametrize(("fragments", "count"), [([(55.0, 5.0)], 1), (OTHER, 2)])
def test_peaks_apart_in_time_are_kept_apart_only_by_rich_spectra(study, fragments, count):
    features, _ = study({MZ: (peak(100), {100: RICH})}, {MZ: (peak(115), {115: fragments})})
    assert len(features) == count


def test_isomers_of_like_spectra_keep_their_own_peaks_despite_drift(study):
    def sample(delay, fragmented):
        marks = {mz: (peak(mz + delay), {mz + delay: RICH}) for mz in (150, 160, 170)}
        trace = peak(100 + delay) + 3 * peak(112 + delay)
        return {MZ: (trace, {fragmented + delay: RICH}), **marks}

    first, second, *_ = study(sample(0, 112), sample(9, 100))[0]
    for run in (0, 1):
        assert second.abundance(run) == pytest.approx(3 * first.abundance(run), rel=0.02)


def test_peaks_that_only_one_sample_resolves_are_parted_in_both(study):
    samples = [
        {MZ: (peak(100, width) + peak(108, width, 6e5), {100: RICH, 108: OTHER})}
        for width in (2, 3)
    ]
    first, second = study(*samples)[0]
    assert second.abundance(1) / first.abundance(1) == pytest.approx(0.6, abs=0.15)
