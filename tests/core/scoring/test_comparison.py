"""Scores that can be worked out by hand."""

import doctest
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.api.spectrum_search import SearchSettings
from massfed.scoring import comparison
from massfed.scoring.comparison import compare
from massfed.scoring.entropy import entropy_peaks
from massfed.spectrum import Spectrum
from tests.support import oracle


def spectrum(*peaks, precursor=None):
    return Spectrum.from_peaks(peaks, precursor_mz=precursor)


def cosine(**settings):
    return SearchSettings(score="cosine", **settings)


def test_the_documented_example():
    assert doctest.testmod(comparison) == (0, 2)


def test_numba_is_not_imported():
    code = "import sys, massfed.scoring.comparison; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_massbank_weights():
    heavy, light = 1**0.5 * 200**2, 4**0.5 * 100**2
    found = compare(spectrum((100, 4), (200, 1)), spectrum((200, 7)), SearchSettings())
    assert found.score == pytest.approx(heavy / (heavy**2 + light**2) ** 0.5)


def test_a_peak_on_the_cutoff_stays_and_one_under_it_leaves_the_norm():
    peaks = spectrum((50, 999), (60, 5), (70, 4.99))
    assert compare(peaks, peaks, cosine()) == (1, [(50, 50), (60, 60)])


def test_the_greatest_product_pairs_first_even_at_the_cost_of_a_pair():
    query, reference = spectrum((100, 3), (100.4, 4)), spectrum((100.2, 4), (100.6, 3))
    assert compare(query, reference, cosine()) == (0.64, [(100.4, 100.2)])


def test_ppm_are_of_the_query_peak_in_every_mode():
    settings = cosine(mode="neutral_loss", tolerance=10, unit="ppm")
    query = spectrum((500, 1), precursor=518)
    assert compare(query, spectrum((100.005, 1), precursor=118), settings).score == 1
    assert compare(query, spectrum((100.006, 1), precursor=118), settings).score == 0


@pytest.mark.parametrize(
    ("mode", "precursor", "pairs"),
    [
        ("fragment", 214, [(50, 50)]),
        ("neutral_loss", 214, [(150, 164)]),
        ("hybrid", 214, [(50, 50), (150, 164)]),
        ("neutral_loss", None, []),
        ("hybrid", None, [(50, 50)]),
    ],
)
@pytest.mark.parametrize("score", ["cosine", "entropy"])
def test_the_modes(score, mode, precursor, pairs):
    query = spectrum((50, 1), (150, 1), precursor=200)
    reference = spectrum((50, 1), (164, 1), precursor=precursor)
    found = compare(query, reference, SearchSettings(score=score, mode=mode))
    assert found == (len(pairs) / 2, pairs)


def test_entropy_cleaning():
    peaks = (50, 0.9), (60, 75), (60.04, 25), (70, 1), (199, 5000)
    assert entropy_peaks(spectrum(*peaks, precursor=200))[0] == pytest.approx([60.01, 70])
    assert entropy_peaks(spectrum(*peaks))[0] == pytest.approx([60.01, 199])


SPECTRA = st.builds(
    Spectrum.from_peaks,
    st.lists(st.tuples(st.floats(50, 53), st.floats(1e-3, 1e6)), max_size=25),
    precursor_mz=st.none() | st.floats(52, 58),
)


@given(
    SPECTRA,
    SPECTRA,
    st.sampled_from(["fragment", "neutral_loss", "hybrid"]),
    st.floats(0, 5),
)
def test_entropy_stays_one_to_one_at_any_tolerance(query, reference, mode, tolerance):
    settings = SearchSettings(score="entropy", mode=mode, tolerance=tolerance)
    score, pairs = compare(query, reference, settings)
    assert len({ours for ours, _ in pairs}) == len({theirs for _, theirs in pairs}) == len(pairs)
    unclamped, matched = oracle.score(settings, query, reference)
    assert 0 <= unclamped <= 1
    assert (score, len(pairs)) == (pytest.approx(unclamped, abs=1e-9), matched)
