import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from massfed.records.splash import splash
from tests.support.shared_data import shared


def test_every_published_vector():
    with shared("reference/splash_vectors.csv").open(encoding="utf-8") as file:
        vectors = [line.strip().split(",") for line in file if line.strip()]
    assert vectors
    for expected, _, peaks in vectors:
        mz, intensity = np.array([peak.split(":") for peak in peaks.split()], dtype=float).T
        assert splash(mz, intensity) == expected


def test_a_spectrum_without_signal_has_none():
    assert splash(np.empty(0), np.empty(0)) is None
    assert splash(np.array([100.0]), np.array([0.0])) is None


@given(st.lists(st.tuples(st.integers(50, 900), st.integers(1, 64)), min_size=1, max_size=30))
def test_order_and_scale_do_not_matter(peaks):
    mz, intensity = np.array(peaks, dtype=float).T
    assert splash(mz, intensity) == splash(mz[::-1], intensity[::-1] * 1024)
