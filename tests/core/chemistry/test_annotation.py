from itertools import product

import numpy as np
import pytest

from massfed.chemistry.annotation import annotate_peaks, can_lose, can_yield
from massfed.chemistry.formula import Formula, parse_formula
from massfed.records.ion import record_ion
from massfed.records.reader import parse_record
from tests.support.builders import record_text

ION = parse_formula("C8H11N4O2+")
EI = {"instrument_type": "GC-EI-TOF", "adduct": None, "precursor_mz": None}


@pytest.mark.parametrize(
    ("fields", "extra", "ion"),
    [
        ({}, "", "C8H11N4O2+"),
        ({"adduct": None, "precursor_mz": 217.07}, "", "C8H10N4NaO2+"),
        ({"precursor_mz": 212.11}, "", "C8H14N5O2+"),
        ({"precursor_mz": 500}, "", "C8H11N4O2+"),
        ({"ion_mode": "NEGATIVE", "precursor_mz": None}, "", "C8H9N4O2-"),
        ({"formula": "[C5H14NO]+", "precursor_mz": None}, "", "C5H14NO+"),
        (EI, "", "C8H10N4O2+"),
        (EI, "DERIVATIVE_FORM C11H18N4O2Si", "C11H18N4O2Si+"),
        (EI, "DERIVATIVE_FORM C8H10N4O2.Cl", "C8H10N4O2+"),
        (EI, "DERIVATIVE_TYPE 2 TMS; 1 MEOX", "C15H29N5O2Si2+"),
        (EI, "DERIVATIVE_TYPE n TMS", None),
        ({"formula": "N/A"}, "", None),
    ],
)
def test_the_ion_of_a_record(fields, extra, ion):
    text = record_text(**fields).replace("PK$SPLASH", f"MS$FOCUSED_ION: {extra}\nPK$SPLASH")
    found = record_ion(parse_record(text))
    assert (found and found.ion_text) == ion


def test_what_an_ion_can_yield_and_lose():
    yielded = ["C6H8N3O+", "C6H8N3O", "C6H8N3O-", "C6H5Cl", "C9H7", "CH11"]
    assert [f for f in yielded if can_yield(ION, parse_formula(f))] == ["C6H8N3O+", "C6H8N3O"]
    lost = ["C2H3NO", "H2O", "HCl", "C8N4O2", "C8H11N4O2"]
    assert [f for f in lost if can_lose(ION, parse_formula(f))] == ["C2H3NO", "H2O"]
    assert can_yield(parse_formula("C8F17O3S-"), parse_formula("SF5"))


def test_the_electron_counts_in_both_polarities():
    assert annotate_peaks(ION, [42.03383], ppm=1)[0].formula.ion_text == "C2H4N+"
    assert annotate_peaks(ION, [42.03437], ppm=5) == [None]
    assert annotate_peaks(ION.with_charge(-1), [41.99854], ppm=1)[0].formula.ion_text == "CNO-"


def test_a_hydrogen_poor_formula_loses_to_a_slightly_worse_fit():
    (found,) = annotate_peaks(parse_formula("C15H18ClN4+"), [125.0143], ppm=10)
    assert (found.formula.ion_text, found.candidates) == ("C7H6Cl+", 2)


def test_candidates_equal_a_plain_enumeration():
    every = (
        Formula.of(dict(zip(ION.counts, counts, strict=True)), 1)
        for counts in product(*(range(n + 1) for n in ION.counts.values()))
    )
    masses = np.array([each.mz for each in every if can_yield(ION, each)])
    peaks = np.random.default_rng(1).choice(masses, 200) + 0.001
    found = [each.candidates if each else 0 for each in annotate_peaks(ION, peaks, ppm=100)]
    assert found == [int((abs(masses - peak) <= peak * 1e-4).sum()) for peak in peaks]


def test_a_large_lipid_is_annotated_and_a_protein_is_not():
    (found,) = annotate_peaks(parse_formula("C81H141O17P2-"), [279.2330], ppm=5)
    assert found.formula.ion_text == "C18H31O2-"
    assert annotate_peaks(parse_formula("C2540H3780N650O750S60+"), [120.0808]) == [None]
