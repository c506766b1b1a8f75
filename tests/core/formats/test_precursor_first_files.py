import io

import pytest

from massfed import InputError, read_spectra


@pytest.mark.parametrize("name", ["scan.dta", "SCAN.PKL", "scan.dta.gz"])
def test_a_precursor_line_is_not_taken_for_a_peak(name):
    with pytest.raises(InputError, match=f"{name}: DTA and PKL .* convert the file to MGF"):
        list(read_spectra(io.BytesIO(b"195.0877 1\n110.0713 40\n138.0662 100\n"), name))
