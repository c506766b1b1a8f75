from datetime import date

import pytest
from msgspec.structs import replace

from massfed.editor.builder import build_record
from massfed.editor.details import Details
from massfed.editor.numbering import next_accession
from massfed.editor.profile import LabProfile, load_profile, save_profile
from massfed.errors import InputError
from massfed.records.reader import parse_record
from massfed.spectrum import Spectrum
from tests.support.builders import CAFFEINE_PEAKS, record_text

SMILES = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"
LAB = LabProfile(
    contributor="Lab", authors="A Lab", license="CC0", instrument="Q9", instrument_type="ESI-QTOF"
)
TYPED = Details(names=("Caffeine",), structure=SMILES, adduct="M+H", precursor_mz="195,0877")


def build(typed=TYPED, peaks=CAFFEINE_PEAKS, lab=LAB, **metadata):
    spectrum = Spectrum.from_peaks(peaks, metadata=metadata)
    return build_record(spectrum, typed, lab, "MSBNK-Lab-LA000001", today=date(2026, 1, 5))


def codes(built):
    return [found.code for found in built.findings]


def test_everything_is_derived():
    built = build()
    made, known = parse_record(built.text), parse_record(record_text())
    assert (built.findings, built.lacks, built.could_add) == ([], [], ["collision_energy"])
    assert made.title == "Caffeine; ESI-QTOF; MS2; [M+H]+"
    for tag in ("CH$FORMULA", "CH$EXACT_MASS", "CH$IUPAC", "CH$LINK", "PK$SPLASH", "DATE"):
        assert made.values(tag) == known.values(tag)
    assert [row.split()[2] for row in made.field("PK$PEAK").rows] == ["400", "999", "599"]
    formulas = [row.split()[1] for row in made.field("PK$ANNOTATION").rows]
    assert formulas == ["C5H8N3+", "C6H8N3O+", "C8H11N4O2+"]


def test_nothing_is_made_up():
    built = build(Details(), lab=LabProfile())
    assert not built.is_valid
    assert " ".join(built.lacks) == (
        "names authors license instrument instrument_type ms_type ion_mode structure"
    )
    assert "PRECURSOR_TYPE" not in build(replace(TYPED, adduct="", ion_mode="pos")).text


@pytest.mark.parametrize("precursor", ["217.0696", "300"])
def test_a_precursor_that_does_not_fit_is_a_warning_and_stops_annotation(precursor):
    built = build(replace(TYPED, precursor_mz=precursor))
    assert built.is_valid and codes(built) == ["precursor-mismatch"]
    assert "PK$ANNOTATION" not in built.text


def test_unit_resolution_peaks_are_not_annotated():
    assert "PK$ANNOTATION" not in build(replace(TYPED, instrument_type="LC-ESI-QQ")).text


@pytest.mark.parametrize(
    ("stated", "code"),
    [
        ({"smiles": "C1CC", "formula": "C8H10N4O2"}, "structure"),
        ({"smiles": SMILES, "formula": "C7H8N4O2"}, "formula-mismatch"),
        ({"smiles": SMILES, "inchi": "InChI=1S/CH4/h1H4"}, "structure-mismatch"),
        ({"smiles": SMILES, "inchikey": "YAPQBXQYLJRXSA-UHFFFAOYSA-N"}, "inchikey-mismatch"),
        ({"smiles": SMILES, "license": "All rights reserved"}, "license"),
    ],
)
def test_a_files_contradictions_are_reported_not_settled(stated, code):
    built = build(replace(TYPED, structure=""), **stated)
    assert code in codes(built) and not built.is_valid


def test_the_profile_is_not_applied_to_other_peoples_work_or_instruments():
    assert build(authors="Others", instrument="Trap 2").lacks == ["license", "instrument_type"]
    assert build(instrument="Q90").lacks == ["instrument_type"]
    assert build(instrument="Maker, q9").lacks == []


def test_ions_and_labelled_compounds_are_valid():
    choline = replace(TYPED, structure="C[N+](C)(C)CCO", adduct="[M]+", precursor_mz="104.1070")
    labelled = replace(TYPED, structure="[2H]C([2H])([2H])" + SMILES[1:], precursor_mz="198.1065")
    for typed, formula in ((choline, "[C5H14NO]+"), (labelled, "C8H10N4O2")):
        built = build(typed)
        assert (built.findings, parse_record(built.text).formula) == ([], formula)


def test_peaks_are_made_fit_for_a_record():
    built = build(peaks=[(50, 0), (60, 1), (60, 2), (70, 1e5)])
    assert parse_record(built.text).field("PK$PEAK").rows == ["  60 3 1", "  70 100000 999"]
    assert build(peaks=[]).lacks == ["peaks"]


def test_typed_text_adds_no_line():
    built = build(replace(TYPED, comments=("one\n//\nLICENSE: CC BY",)))
    assert built.is_valid and parse_record(built.text).values("LICENSE") == ["CC0"]


def test_next_accession():
    assert next_accession("MyLab", ["MSBNK-Other-OT000099"]) == "MSBNK-MyLab-MY000001"
    assert next_accession("Lab", ["MSBNK-lab-X0009", "MSBNK-Lab-X0002"]) == "MSBNK-Lab-X0010"


def test_the_profile_is_read_back_and_a_bad_one_is_named(tmp_path):
    path = tmp_path / "new" / "profile.json"
    assert load_profile(path) == LabProfile()
    save_profile(LAB, path)
    assert load_profile(path) == LAB
    for text, cause in (
        ('{"version": 2}', "upgrade massfed"),
        ('{"licence": "CC0"}', "licence: unknown field"),
        ('{"license": "mine"}', "not one of"),
        ("{", "not a profile"),
    ):
        path.write_text(text, encoding="utf-16")
        with pytest.raises(InputError, match=rf"profile\.json.*{cause}"):
            load_profile(path)


def test_what_massbank_refuses_is_respelt_or_kept_in_a_comment():
    names = ("A=B", "Caffeine; CE10; RYYVLZVUVIJVGH-UHFFFAOYSA-N", "β-1′-Theine")
    long = {"comments": ("word " * 300,), "collision_energy": "9" * 590, "publication": "p" * 3000}
    built = build(replace(TYPED, names=names, compound_class="A & B", **long))
    made = parse_record(built.text)
    assert built.is_valid and list(made.names) == ["Caffeine", "β-1'-Theine"]
    assert all(f"Name as given: {name}" in made.values("COMMENT") for name in names)
    assert made.title == "Caffeine; ESI-QTOF; MS2; [M+H]+"
    assert built.text.count("word") == 300 and "p" * 3000 in "".join(made.values("COMMENT"))


@pytest.mark.parametrize(
    ("adduct", "line"),
    [("[M+2H]2+", "ION_TYPE [M+2H]++"), ("M+Cl", "PRECURSOR_TYPE [M+Cl]-")],
)
def test_the_ion_of_an_ms1_spectrum(adduct, line):
    built = build(replace(TYPED, adduct=adduct, precursor_mz="", ms_type="MS"))
    assert built.is_valid and f"MS$FOCUSED_ION: {line}\n" in built.text


def test_sims_tiny_intensities_a_lone_key_and_an_unreadable_adduct():
    typed = Details(names=("Caffeine",), instrument_type="SIMS-TOF", ion_mode="pos", ms_type="MS")
    stated = {"formula": "C8H10N4O2", "inchikey": "RYYVLZVUVIJVGH-UHFFFAOYSA-N"}
    built = build(typed, [(50, 1e-7), (60, 1)], adduct="[MBr81+H]", **stated)
    assert built.is_valid and "CH$LINK" not in built.text
    for part in ("; SI-TOF; ", "  50 1E-7 1\n", "given: RYYVLZ", "given: [MBr81+H]"):
        assert part in built.text


def test_of_two_isomers_the_one_left_out_is_named():
    inchi = "InChI=1S/C3H7NO2/c1-2(4)3(5)6/h2H,4H2,1H3,(H,5,6)/t2-/m0/s1"
    typed = replace(TYPED, structure="", precursor_mz="90.055")
    built = build(typed, smiles="C[C@@H](N)C(=O)O", inchi=inchi)
    assert built.is_valid and f"COMMENT: Structure as given: {inchi}" in built.text
    assert codes(build(typed, smiles="CC(N)C(=O)O", inchi=inchi)) == []


def test_an_anion_beside_the_formula_of_its_acid_is_the_acid():
    built = build(replace(TYPED, structure=""), smiles="CC(=O)[O-]", formula="C2H4O2")
    assert built.is_valid and parse_record(built.text).smiles == "CC(=O)O"
    assert "as given: InChI=1S/C2H4O2/c1-2(3)4/h1H3,(H,3,4)/p-1" in built.text


@pytest.mark.parametrize("source", ["EI", "FI", "FD"])
def test_every_source_of_radicals_is_annotated_alike(source):
    typed = Details(names=("Caffeine",), structure=SMILES, ion_mode="pos", ms_type="MS")
    built = build(replace(typed, instrument_type=f"{source}-TOF"), [(194.0798, 1)])
    assert "  194.0798 C8H10N4O2+ " in built.text
