import base64
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.errors import InputError
from massfed.spectrum import Spectrum
from massfed_gateway.portal.peak_url import MAX_URL_LENGTH, pack_peaks, pack_strongest, unpack_peaks


@given(st.lists(st.tuples(st.integers(1, 10**9), st.integers(0, 10**12)), min_size=1, max_size=99))
def test_peaks_come_back_from_an_address(pairs):
    spectrum = Spectrum.from_peaks([(mz / 1e6, height) for mz, height in pairs])
    assert unpack_peaks(pack_peaks(spectrum)).peaks == spectrum.peaks


def test_float_noise_stays_out_of_an_address():
    spectrum = Spectrum.from_peaks(np.array([(14.1, 0.1), (15.05, 1e-9)], dtype=np.float32))
    assert pack_peaks(spectrum) == "14.1:0.1,15.05:0.000000001"


def test_the_weakest_peaks_make_way_and_are_counted():
    rng = np.random.default_rng(1)
    spectrum = Spectrum(rng.uniform(50, 2000, 30_000), rng.permutation(30_000) + 1.0)
    packed, dropped = pack_strongest(spectrum)
    assert len(packed) <= MAX_URL_LENGTH
    assert 0 < dropped < 15_000
    assert sorted(unpack_peaks(packed).intensity) == list(range(dropped + 1, 30_001))


def test_a_cut_or_inflated_address_is_refused():
    whole = pack_peaks(Spectrum(np.arange(1.0, 999), np.arange(1.0, 999)))
    bomb = base64.urlsafe_b64encode(zlib.compress(b"1:1," * 2**21 + b"1:1")).decode()
    for text in (whole[:-9], f"~{bomb}", "110.07:40,138.0"):
        with pytest.raises(InputError, match="cut short"):
            unpack_peaks(text)


def test_an_address_written_by_hand_is_read_as_a_paste():
    for text in ("135 100\n255 50", "135:100 255:50", "255 (50), 135 (100)"):
        assert unpack_peaks(text).peaks == [(135, 100), (255, 50)]
