import pytest

from massfed.identification.precursor import expected_mz
from tests.support.answers import hit


@pytest.mark.parametrize(
    ("formula", "adduct", "mz"),
    [
        ("C8H10N4O2", "[M+H]+", 195.08765),
        ("[C23H42N]+", "[M]+", 332.33118),
        ("C23H42N", "[M]+", 332.33118),
        ("C8HF17O3S", "[M-H]-", 498.93022),
        ("[C8F17O3S]-", "[M]-", 498.93022),
    ],
)
def test_an_ions_electron_is_counted_once(formula, adduct, mz):
    record = hit(formula=formula, adduct=adduct, precursor_mz=round(mz, 2))
    assert expected_mz(record, is_accurate=True).mz == pytest.approx(mz, abs=2e-5)
