import numpy as np
import pytest

from massfed.records.overlay import overlay


def merged(accurate, *spectra):
    return np.c_[overlay([tuple(np.array(s, dtype=float).T) for s in spectra], accurate)]


def test_an_ion_that_every_energy_shows_outweighs_one_that_a_single_energy_shows():
    low, high = [(91.0, 250), (150.0, 1000)], [(65.0, 4), (91.2, 1), (120.0, 0)]
    expected = [(65.0, 999), (91.1, 999), (150.0, 999)]
    assert merged(False, low, high) == pytest.approx(np.array(expected))


def test_accurate_instruments_keep_near_ions_apart():
    spectra = [(105.0335, 1)], [(105.0699, 1)], [(105.0701, 1)]
    expected = [(105.0335, 999 / 4), (105.07, 999)]
    assert merged(True, *spectra) == pytest.approx(np.array(expected))
    assert len(merged(False, *spectra)) == 1


def test_dense_peaks_do_not_chain_into_one():
    dense = [(100 + step / 5, 50 if step % 5 == 0 else 1) for step in range(16)]
    assert merged(False, dense, dense)[:, 0] == pytest.approx([100, 101, 102, 103], abs=0.02)
