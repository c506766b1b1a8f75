"""Small files in the layouts of mzVault, MZmine, NIST and RAMClustR."""

import pytest

from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile, read_spectra
from tests.support.shared_data import ROOT

EXPORTS = ROOT / "tests/fixtures/exports"
SALICYLIC_ACID = ("Salicylic acid", 137.0244, "negative", 210, 3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mzvault_two.msp", [SALICYLIC_ACID, ("Caffeine", 195.0877, "positive", None, 2)]),
        ("mzmine_library.json", [SALICYLIC_ACID]),
        ("ramclustr_seconds.msp", [("C1", None, "negative", 210.5, 2)]),
        (
            "name_wrapped_at_locants.msp",
            [("3,7-dihydro-1,3,7-trimethyl-1H-purine-2,6-dione", 195.0877, None, None, 2)],
        ),
    ],
)
def test_right_results(name, expected):
    spectra = read_spectra(EXPORTS / name)
    found = [(s.name, s.precursor_mz, s.ion_mode, s.retention_time, len(s.mz)) for s in spectra]
    assert found == expected


def test_one_bad_line():
    path = EXPORTS / "one_bad_line.mgf"
    with SpectrumFile(path) as file, pytest.raises(InputError, match=r"line 7: .*--skip-invalid"):
        list(file)
    with SpectrumFile(path, skip_invalid=True) as file:
        assert [spectrum.precursor_mz for spectrum in file] == [137.0244, 195.0877]
        assert [error.line for error in file.skipped] == [7]
