"""Which spectra a list finds in a run, and which of them are in doubt."""

import io
import tempfile
from pathlib import Path

import pytest

from massfed.editor.standards.compound_list import parse_compound_list
from massfed.editor.standards.run import Run
from massfed.editor.standards.search import Tolerances, find_compounds
from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.runs import spool
from tests.support.standard_mix import CAFFEINE, THEOBROMINE, THEOPHYLLINE, Planted, mz_of, run_text


def find(planted, *rows, **options):
    """The findings for rows of name, formula, time in seconds and adduct."""
    listed = parse_compound_list("\n".join(("Name,Formula,RT (s),Adduct", *rows)), "list")
    assert not listed.faults
    text = planted if isinstance(planted, str) else run_text(planted, **options)
    with tempfile.TemporaryDirectory() as folder:
        run = Run(SpectrumFile(io.BytesIO(text.encode()), "run"), Path(folder))
        return find_compounds(run, listed.compounds, Tolerances())


def sure(finding):
    return [(each.ion.adduct, round(each.time)) for each in finding.candidates if not each.doubts]


def doubts(finding):
    return " ".join(doubt for each in finding.candidates for doubt in each.doubts)


@pytest.mark.parametrize("with_ms1", [True, False])
def test_scans_are_joined_by_adduct_and_energy_without_their_noise(with_ms1):
    sodiated = Planted("C8H10N4NaO2+", 40, ("C6H7N3NaO+", "C5H7N3Na+", "C4H6N2Na+"), 2e5)
    planted = [CAFFEINE._replace(energies=(10, 40)), sodiated, sodiated._replace(time=150)]
    (found,) = find(planted, "Caffeine,C8H10N4O2", with_ms1=with_ms1)
    assert sure(found) == [("[M+H]+", 40), ("[M+H]+", 40), ("[M+Na]+", 40)]
    assert [each.energy for each in found.candidates] == ["10", "40", "20"]
    joined = found.candidates[0].joined
    assert len(joined.scans) == joined.dropped == 5
    assert joined.spectrum.mz == pytest.approx(sorted(map(mz_of, CAFFEINE.fragments)), abs=3e-4)


def test_the_adducts_follow_polarity_charge_and_the_list():
    anion = Planted("C8H9N4O2-", 40, ("C7H6N4O2-", "C6H6N3O-"))
    rows = "A,C8H10N4O2", "B,C8H10N4O2,,[M+H]+", "C,C5H14NO+"
    neutral, stated, cation = find([anion], *rows, mode="negative")
    assert sure(neutral) == [("[M-H]-", 40)]
    assert all("only negative scans" in each.remarks[0] for each in (stated, cation))
    (cation,) = find([Planted("C5H14NO+", 40, ("C3H10N+", "C3H8N+"))], rows[2])
    assert sure(cation) == [("[M]+", 40)]


@pytest.mark.parametrize("with_ms1", [True, False])
def test_isomers_need_a_time_each(with_ms1):
    def both(one, other):
        rows = f"Theobromine,C7H8N4O2,{one}", f"Theophylline,C7H8N4O2,{other}"
        return find([THEOBROMINE, THEOPHYLLINE], *rows, with_ms1=with_ms1)

    first, second = both("", "")
    assert not sure(first) + sure(second)
    assert "2 peaks: 1.17 min, 2.17 min" in doubts(first)
    assert "the isomer Theophylline (line 3)" in doubts(first)
    assert list(map(sure, both(73, 125))) == [[("[M+H]+", 70)], [("[M+H]+", 130)]]
    assert list(map(sure, both(73, ""))) == [[("[M+H]+", 70)], []]
    assert list(map(sure, both(65, 75))) == [[], []]


def test_isobars_on_one_peak_are_in_doubt():
    found = find([CAFFEINE], "Caffeine,C8H10N4O2", "Other,C7H14O6")
    assert "the isobar Other" in doubts(found[0]) and not sure(found[0]) + sure(found[1])


def test_a_time_between_two_peaks_chooses_neither():
    (found,) = find([THEOBROMINE, THEOPHYLLINE._replace(time=96)], "A,C7H8N4O2,82")
    assert len(found.candidates) == 2 and not sure(found)


def test_a_higher_peak_without_scans_is_a_rival():
    (found,) = find([THEOBROMINE, THEOPHYLLINE._replace(fragments=(), height=5e6)], "A,C7H8N4O2")
    assert "2 peaks" in doubts(found) and not sure(found)


@pytest.mark.parametrize(("step", "height"), [(1.00336, 1e7), (1.99705, 3e6)])
def test_an_isotope_peak_is_in_doubt_until_a_time_is_given(step, height):
    planted = [CAFFEINE, Planted(mz_of(CAFFEINE.ion) - step, 40, (), height)]
    assert "may be an isotope peak" in doubts(find(planted, "A,C8H10N4O2")[0])
    (timed,) = find(planted, "A,C8H10N4O2,40")
    assert sure(timed) and "isotope peak" in timed.candidates[0].cautions[0]
    assert sure(find([CAFFEINE, planted[1]._replace(time=70)], "A,C8H10N4O2")[0])


def test_fragments_that_the_formula_cannot_give_are_in_doubt():
    (found,) = find([CAFFEINE._replace(fragments=("C6H3Cl2+", "H4O4P+", "C5H8N3+"))], "A,C8H10N4O2")
    assert "C8H11N4O2+ explains 18%" in doubts(found) and not sure(found)


def test_a_fragment_formed_in_the_source_and_a_lone_adduct_are_in_doubt():
    fragment = Planted("C6H8N3O+", 40, ("C5H8N3+", "C4H7N2+"))
    parent, child = find([CAFFEINE, fragment], "Caffeine,C8H10N4O2", "B,C6H7N3O")
    assert sure(parent) and "a fragment of Caffeine" in doubts(child)
    assert "no [M+H]+ elutes" in doubts(find([CAFFEINE], "A,C8H7N3O2")[0])


def test_the_reason_is_given_where_nothing_is_found():
    planted = [CAFFEINE, THEOBROMINE._replace(fragments=())]
    rows = "A,C8H10N4O2,65", "B,C9H10N4O2,900", "C,C7H8N4O2", "D,C20H30"
    reasons = "but at 0.67 min", "outside the run", "but no MS2 scan on it", "m/z 271.2420"
    for found, reason in zip(find(planted, *rows), reasons, strict=True):
        assert not found.candidates and reason in found.remarks[0]


def test_nominal_masses_get_a_wider_tolerance_and_no_formula_check():
    text = run_text([Planted(195.3, 40, (138.2, 110.1))]).replace("Q Exactive", "LCQ Deca")
    (found,) = find(text, "A,C8H10N4O2")
    assert sure(found) and "formula not checked" in found.candidates[0].evidence


def test_a_run_without_ms2_or_over_the_limit_is_refused(monkeypatch):
    with pytest.raises(InputError, match="run: has no MS2 scan"):
        find([], "A,CH4")
    monkeypatch.setattr(spool, "MAX_SPECTRA", 10)
    with pytest.raises(InputError, match="more than 10 spectra"):
        find([CAFFEINE], "A,CH4")
