import numpy as np
import pytest

from massfed.runs import survey_scans
from massfed.runs.chromatogram import Chromatogram
from massfed.spectrum import Spectrum
from massfed.study.comparison import compare_samples, principal_components

TIMES = np.arange(0.0, 200, 0.5)
AREA = 1000 * 3 * np.sqrt(2 * np.pi)


def gaussian(apex):
    return 1000 * np.exp(-(((TIMES - apex) / 3) ** 2) / 2)


@pytest.mark.parametrize("time", [44, 50, 57])
def test_a_peak_is_found_from_either_flank_despite_a_dropped_scan(time):
    trace = gaussian(50)
    trace[108] = 0
    peak = Chromatogram(TIMES, trace).peak_at(time)
    assert peak.apex == 50 and peak.area == pytest.approx(AREA, rel=0.04)


def test_neighbours_part_in_their_valley():
    chromatogram = Chromatogram(TIMES, gaussian(50) + 2 * gaussian(63))
    first, second = chromatogram.peak_at(48), chromatogram.peak_at(66)
    assert not first.overlaps(second)
    assert [first.area, second.area] == pytest.approx([AREA, 2 * AREA], rel=0.03)


def test_a_background_does_not_widen_a_peak():
    peak = Chromatogram(TIMES, gaussian(50) + 50).peak_at(50)
    assert peak.end - peak.start < 22


def test_an_absent_ion_has_no_peak():
    assert Chromatogram(TIMES, np.zeros_like(TIMES)).peak_at(50) is None


def test_chromatograms_span_blocks_and_follow_time(tmp_path, monkeypatch):
    monkeypatch.setattr(survey_scans, "BLOCK_PEAKS", 5)
    scans = survey_scans.SurveyScans(tmp_path)
    for time in (3, 1, 2, 5, 4):
        scans.add(Spectrum.from_peaks([(100, time), (100.004, 10), (100.02, 500)]), time)
    scans.flush()
    near, none = scans.chromatograms([100, 300], 0.01)
    assert near.tolist() == [11, 12, 13, 14, 15] and not none.any()
    assert len(list(tmp_path.iterdir())) == 3


def test_components_are_the_eigenvectors_of_the_covariance():
    data = np.random.default_rng(1).normal(size=(12, 5)) * [5, 4, 3, 2, 1]
    components = principal_components(data)
    values, vectors = np.linalg.eigh(np.cov(data.T))
    assert components.explained == pytest.approx(values[::-1][:3] / values.sum())
    assert np.abs(components.loadings) == pytest.approx(np.abs(vectors[:, ::-1][:, :3]))
    assert components.scores == pytest.approx((data - data.mean(axis=0)) @ components.loadings)


def test_only_the_ten_common_features_of_largest_variance_are_compared():
    comparison = compare_samples([[1e9, None, 1], *([1, 1 + n, 1] for n in range(12))])
    assert comparison.common == list(range(12, 0, -1))
    assert len(comparison.components.loadings) == 10


@pytest.mark.parametrize("abundances", [[[1], [2]], [[1, 1], [2, 2]], [[1, None], [None, 2]]])
def test_there_are_no_components_without_differences(abundances):
    assert compare_samples(abundances).components is None
