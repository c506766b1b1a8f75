import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem

from massfed.chemistry.adduct import adduct_or_none, adduct_stages, parse_adduct, standard_spelling
from massfed.chemistry.formula import Formula, monoisotopic_mass, parse_formula
from massfed.errors import InputError

CAFFEINE = parse_formula("C8H10N4O2")


@pytest.mark.parametrize(
    ("text", "standard"),
    [
        ("O2N4H10C8", "C8H10N4O2"),
        (" C8 H10 N4 O2 ", "C8H10N4O2"),
        ("C₈H₁₀N₄O₂", "C8H10N4O2"),
        ("ClCH2Br", "CH2BrCl"),
        ("H2SO4", "H2O4S"),
        ("HCl", "ClH"),
        ("((CH3)2CH)2O", "C6H14O"),
        ("CuSO4.5H2O", "CuH10O9S"),
        ("[C5H14NO]+", "[C5H14NO]+"),
        ("C6H8N3O+", "[C6H8N3O]+"),
        ("C2H3O2-", "[C2H3O2]-"),
        ("[C12H14N2]2+", "[C12H14N2]2+"),
        ("C12H14N2++", "[C12H14N2]2+"),
        ("C12H14N2+2", "[C12H14N2]2+"),
        ("[C6H6]+*", "[C6H6]+"),
        ("[13C]C5[2H]D4H7O6", "C5[13C]H7D5O6"),
    ],
)
def test_spellings(text, standard):
    assert str(parse_formula(text)) == standard


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C8H10Xx", "unknown element 'Xx' at character 6"),
        ("C8(H10", r"'\(' is never closed at character 3"),
        ("C8H10)", r"unexpected '\)' at character 6"),
        ("c8h10", "character 1 .* letter case"),
        ("[99C]H4", "unknown isotope '99C' at character 1"),
        ("CH03", "letter O"),
        ("", "no atoms"),
        ("(((C999)999)999)", "atoms at most"),
        ("C" * 501, "characters at most"),
    ],
)
def test_faults_say_where(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(text)
    assert monoisotopic_mass(text) is None


def test_masses():
    assert CAFFEINE.monoisotopic_mass == pytest.approx(194.080376, abs=1e-6)
    assert CAFFEINE.average_mass == pytest.approx(194.19, abs=0.01)
    assert monoisotopic_mass("H+") == pytest.approx(1.007276, abs=1e-6)
    assert monoisotopic_mass("D2O") == pytest.approx(20.023118, abs=1e-6)


def test_every_element_weighs_what_rdkit_says():
    table = Chem.GetPeriodicTable()
    for symbol in map(table.GetElementSymbol, range(1, 93)):
        formula = parse_formula(symbol)
        assert formula.mz == pytest.approx(table.GetMostCommonIsotopeMass(symbol), abs=5e-6)
        assert formula.average_mass == pytest.approx(table.GetAtomicWeight(symbol), abs=1e-3)


@given(
    st.dictionaries(
        st.sampled_from(["C", "13C", "H", "2H", "Cl", "Co", "O"]), st.integers(1, 99), min_size=1
    ),
    st.integers(-3, 3),
)
def test_both_written_forms_read_back(counts, charge):
    formula = Formula.of(counts, charge)
    assert parse_formula(str(formula)) == parse_formula(formula.ion_text) == formula


@given(st.text("CHOM[]()+-.*^/,0129 D²", max_size=12))
def test_any_text_is_read_or_refused(text):
    assert (monoisotopic_mass(text) or 1) > 0
    assert all(adduct.charge for stage in adduct_stages(text) for adduct in stage)


@pytest.mark.parametrize(
    ("text", "standard", "mz"),
    [
        ("[M+H]+", "[M+H]+", 195.087652),
        ("M-H", "[M-H]-", 193.073100),
        ("M+", "[M]+", 194.079827),
        ("[M]+*", "[M]+*", 194.079827),
        ("[M+Na]1+", "[M+Na]+", 217.069597),
        ("[M+2H]++", "[M+2H]2+", 98.047464),
        ("[M-2H]--", "[M-2H]2-", 96.032912),
        ("[2M+H]+", "[2M+H]+", 389.168028),
        ("[M-2H2O+H]+", "[M-2H2O+H]+", 159.066523),
        ("[(M+NH3)+H]+", "[M+NH3+H]+", 212.114202),
        ("[M+H-(CH3NCO)]+", "[M+H-CH3NCO]+", 138.066188),
        ("[M+HCOO-]-", "[M+HCOO]-", 239.078579),
        ("M+FA-H", "[M+CH2O2-H]-", 239.078579),
    ],
)
def test_adducts(text, standard, mz):
    adduct = parse_adduct(text)
    assert standard_spelling(text) == standard
    assert adduct.ion(CAFFEINE).mz == pytest.approx(mz, abs=2e-6)
    assert adduct.mz(194.080376) == pytest.approx(mz, abs=2e-6)
    assert adduct.neutral_mass(mz) == pytest.approx(194.080376, abs=4e-6)


def test_chains_alternatives_and_impossible_ions():
    assert adduct_or_none("[M+CH3COO]-/[M-CH3]-") == parse_adduct("[M-CH3]-")
    assert len(adduct_stages("[M+H]+,[M-H2O+H]+")[0]) == 2
    assert parse_adduct("[M-Cl]+").ion(CAFFEINE) is None
    for text in ("N/A", "[M-3]+", "[M]", "[H]+", "", None):
        assert adduct_or_none(text) is None
