"""Each check, by breaking a good record in one way."""

# The table of breaks keeps each on one line.
# ruff: noqa: E501

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from massfed.chemistry.structure import read_structure
from massfed.errors import InputError
from massfed.records.reader import MAX_RECORD_BYTES, parse_record
from massfed.validation.codes import CODES
from massfed.validation.fixes import fix_record
from massfed.validation.validator import Validator, validate_text
from tests.support.builders import record_text
from tests.support.shared_data import ROOT

ANNOTATION = "PK$ANNOTATION: m/z formula mass\n  138.0662 C6H8N3O+ 138.0662\n"
GOOD = record_text(exact_mass="194.08038").replace("PK$NUM", ANNOTATION + "PK$NUM")
KEY = "RYYVLZVUVIJVGH-UHFFFAOYSA-N"
SMILES = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"
MENDED, LEFT = True, False


def line(start):
    return next(each for each in GOOD.splitlines(keepends=True) if each.startswith(start))


# Code, text to replace, its replacement, the start of the line to blame, and what --fix does.
BREAKS = [
    ("stray-line", "DATE", "hello\nDATE", "hello", LEFT),
    ("stray-line", "DATE", "  and more\nDATE", "  and more", LEFT),
    ("line-layout", "AUTHORS: ", "authors:\t", "authors", MENDED),
    ("line-layout", "ION_MODE", "ion_mode", "AC$MASS_SPECTROMETRY: ion", MENDED),
    ("line-layout", "DATE", " \nDATE", " ", MENDED),
    ("unknown-tag", "CH$FORMULA", "CH$COLOUR: white\nCH$FORMULA", "CH$COLOUR", LEFT),
    ("unknown-tag", "AC$MASS_SPECTROMETRY: MS", "AC$ANALYTICAL_CONDITION: MODE POSITIVE\nAC$MASS_SPECTROMETRY: MS", "AC$AN", MENDED),
    ("missing-tag", line("LICENSE"), "", "CH$NAME", LEFT),
    ("missing-tag", line("PK$SPLASH"), "", "PK$ANN", MENDED),
    ("missing-tag", line("PK$NUM"), "", "PK$PEAK", MENDED),
    ("repeated-tag", "LICENSE", "AUTHORS: Others\nLICENSE", "AUTHORS: O", LEFT),
    ("empty-value", "Test Laboratory", "", "AUTHORS", LEFT),
    ("empty-value", "CH$NAME", "COMMENT:\nCH$NAME", "COMMENT", MENDED),
    ("tag-order", line("DATE") + line("AUTH"), line("AUTH") + line("DATE"), "DATE", MENDED),
    ("missing-end", "//\n", "", "  195", MENDED),
    ("old-spelling", "PRECURSOR_M/Z", "PRECURSOR_MZ", "MS$FOCUSED_ION: PRECURSOR_MZ", MENDED),
    ("accession", "TL000001", "tl-1", "ACCESSION", LEFT),
    ("deprecation", "RECORD_T", "DEPRECATED: noisy\nRECORD_T", "DEPRECATED", LEFT),
    ("title", "Caffeine; LC-ESI-QTOF; MS2", "Caffeine", "RECORD_TITLE", LEFT),
    ("title", "; LC-ESI", "; UPLC-ESI", "RECORD_TITLE", MENDED),
    ("date", "2026.01.05", "2026.02.30", "DATE", LEFT),
    ("date", "2026.01.05", "05/01/2026", "DATE", LEFT),
    ("date", "2026.01.05", "2026-01-05", "DATE", MENDED),
    ("license", "CC BY", "Free", "LICENSE", LEFT),
    ("license", "CC BY", "cc-by", "LICENSE", MENDED),
    ("repeated-name", "CH$COMP", "CH$NAME: Caffeine\nCH$COMP", "CH$NAME: Caffeine", MENDED),
    ("repeated-link", "AC$INSTRUMENT:", "CH$LINK: CAS 1\nCH$LINK: CAS 2\nAC$INSTRUMENT:", "CH$LINK: CAS 2", LEFT),
    ("instrument-type", "TYPE: LC-ESI-QTOF", "TYPE: Orbitrap", "AC$INSTRUMENT_TYPE", LEFT),
    ("ms-type", "MS_TYPE MS2", "MS_TYPE MS/MS", "AC$MASS_SPECTROMETRY: MS", MENDED),
    ("ion-mode", "POSITIVE", "pos", "AC$MASS_SPECTROMETRY: ION", MENDED),
    ("adduct", "[M+H]+", "M+H", "MS$FOCUSED_ION: PRECURSOR_T", MENDED),
    ("adduct", "[M+H]+", "protonated", "MS$FOCUSED_ION: PRECURSOR_T", LEFT),
    ("number", "194.08038", "194,08038", "CH$EXACT", MENDED),
    ("number", "M/Z 195.0877", "M/Z 195,0877", "MS$FOCUSED_ION: PRECURSOR_M", MENDED),
    ("formula", ": C8H10N4O2", ": C8H10N4Xx2", "CH$FORMULA", LEFT),
    ("formula", ": C8H10N4O2", ": C8 H10 N4 O2", "CH$FORMULA", MENDED),
    ("smiles", SMILES, SMILES + "(", "CH$SMILES", LEFT),
    ("inchi", line("CH$IUPAC"), "CH$IUPAC: 1,3,7-trimethylxanthine\n", "CH$IUPAC", LEFT),
    ("inchikey", KEY, f"InChIKey={KEY}", "CH$LINK", MENDED),
    ("formula-mismatch", SMILES, SMILES + "C", "CH$SMILES", LEFT),
    ("structure-mismatch", SMILES, "Cn1c(=O)c2ncn(C)c2n(C)c1=O", "CH$SMILES", LEFT),
    ("inchikey-mismatch", KEY, "A" + KEY[1:], "CH$LINK", MENDED),
    ("peak-header", "m/z int. rel.int.", "int. m/z rel.int.", "PK$PEAK", LEFT),
    ("peak-row", "  110.0713 40.0 400", "110,0713\t40,0\t400", "110", MENDED),
    ("peak-row", "40.0 400", "40.0", "  110", MENDED),
    ("peak-row", "40.0 400", "400", "  110", LEFT),
    ("peak-row", "40.0 400", "-40.0 400", "  110", LEFT),
    ("relative-intensity", "100.0 999", "100.0 1000", "  138.0662 100", MENDED),
    ("peak-order", line("  110") + "  138.0662 100.0 999\n", "  138.0662 100.0 999\n" + line("  110"), "  110", MENDED),
    ("peak-count", "NUM_PEAK: 3", "NUM_PEAK: 4", "PK$NUM", MENDED),
    ("peak-count", line("  110"), "", "PK$NUM", LEFT),
    ("splash", line("PK$SPLASH")[-9:], "00000000\n", "PK$SPLASH", MENDED),
    ("splash", "40.0 400", "4.0 400", "PK$SPLASH", LEFT),
    ("annotation-row", "O+ 138.0662", "O+", "  138.0662 C", LEFT),
    ("unknown-subtag", "COLLISION_ENERGY", "COLISION_ENERGY", "AC$MASS_SPECTROMETRY: COL", LEFT),
    ("placeholder", "PK$SPLASH", "MS$FOCUSED_ION: ION_TYPE N/A\nPK$SPLASH", "MS$FOCUSED_ION: I", MENDED),
    ("no-compound-class", line("CH$COMP"), "", "CH$FORMULA", LEFT),
    ("no-structure", line("CH$SMI") + line("CH$IUP"), "CH$SMILES: N/A\nCH$IUPAC: N/A\n", "CH$SMI", LEFT),
    ("no-inchikey", line("CH$LINK"), "", "AC$INSTRUMENT:", MENDED),
    ("title-mismatch", "Caffeine;", "Theobromine;", "RECORD_TITLE", LEFT),
    ("unusual-structure", SMILES, "c1ccnc1", "CH$SMILES", LEFT),
    ("inchikey-mismatch", "UHFFFAOYSA", "REOHCLBHSA", "CH$LINK", LEFT),
    ("exact-mass", "194.08038", "195.08765", "CH$EXACT", MENDED),
    ("average-mass", "194.08038", "194.19", "CH$EXACT", MENDED),
    ("precursor-mismatch", "M/Z 195.0877", "M/Z 195.1877", "MS$FOCUSED_ION: PRECURSOR_M", LEFT),
    ("adduct-sign", "POSITIVE", "NEGATIVE", "MS$FOCUSED_ION: PRECURSOR_T", LEFT),
    ("adduct-unknown", "[M+H]+", "[M-3]+", "MS$FOCUSED_ION: PRECURSOR_T", LEFT),
    ("relative-intensity", "40.0 400", "40.0 40", "  110", MENDED),
    ("annotation-mass", "O+ 138.0662", "O+ 138.0762", "  138.0662 C", LEFT),
    ("annotation-mass", "C6H8N3O+ 138.0662", "C5H8N3+ 110.0713", "  138.0662 C", LEFT),
    ("annotation-formula", "C6H8N3O+ 138.0662", "C9H11F+ 138.0839", "  138.0662 C", LEFT),
    ("annotation-peak", "  138.0662 C", "  139.0662 C", "  139", LEFT),
    ("not-a-record", GOOD, "BEGIN IONS\n", "BEGIN", LEFT),
]  # fmt: skip
TESTED_BELOW = {"unreadable", "file-name", "duplicate-accession", "encoding", "several-records"}
TESTED_BELOW |= {"shared-spectrum", "stereo-mismatch"}


def codes(text, file=None):
    return [found.code for found in validate_text(text, file)]


def test_the_good_record_is_clean_and_stays_as_it_is():
    for data in (GOOD.encode(), GOOD.replace("\n", "\r\n").encode()):
        assert codes(data, "lab/MSBNK-TestLab-TL000001.txt") == []
        assert fix_record(data).data == data


@pytest.mark.parametrize(
    ("code", "old", "new", "blamed", "mended"), BREAKS, ids=lambda v: str(v)[:20]
)
def test_each_break_is_found_on_its_line_and_mended_only_if_certain(code, old, new, blamed, mended):
    assert GOOD.count(old) == 1
    broken = GOOD.replace(old, new)
    (found,) = (each for each in validate_text(broken) if each.code == code)
    assert broken.split("\n")[found.line - 1].startswith(blamed)
    assert found.remedy and found.fixable == mended
    assert fix_record(broken.encode()).data.decode() == (GOOD if mended else broken)


def test_every_code_is_tested_and_documented():
    of_the_editor = {"structure", "respelt", "assumed", "other-source", "repeated-peak"}
    tested_here = {code for code in CODES if not code.startswith("massbank-")} - of_the_editor
    assert {row[0] for row in BREAKS} | TESTED_BELOW == tested_here
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    errors, warnings = page.split("### Warnings")
    for severity, part in (("error", errors), ("warning", warnings)):
        listed = set(re.findall(r"^\| `([a-z][a-z-]+)` \|", part, re.MULTILINE))
        wanted = {code for code, (each, _) in CODES.items() if each == severity}
        assert listed == {code for code in wanted if not code.startswith("massbank-")}
    assert all(f"`{code}`" in page for code in CODES)


def test_opposite_stereochemistry_is_a_doubt_and_none_is_not():
    inchi = "InChI=1S/C3H7NO2/c1-2(4)3(5)6/h2H,4H2,1H3,(H,5,6)/t2-/m0/s1"
    alanine = {"formula": "C3H7NO2", "exact_mass": 89.0477, "precursor_mz": 90.055, "inchi": inchi}
    alanine["inchikey"] = "QNAYBMKLOCPYGJ-REOHCLBHSA-N"
    assert codes(record_text(smiles="C[C@@H](N)C(=O)O", **alanine)) == ["stereo-mismatch"]
    assert codes(record_text(smiles="CC(N)C(=O)O", **alanine)) == []


def test_a_precursor_is_judged_by_its_digits_and_a_fitting_adduct_is_named():
    assert codes(record_text(precursor_mz=195)) == codes(record_text(precursor_mz=195.3)) == []
    (found,) = validate_text(record_text(precursor_mz=212.1142))
    assert "[M+NH4]+" in found.remedy


def test_nothing_after_deprecated_is_read():
    assert codes("ACCESSION: XY000010\nDEPRECATED: 2019-05-03 noisy\nanything\n") == []


def test_faults_of_the_file():
    assert codes(GOOD, "caffeine.txt") == ["file-name"]
    assert codes("COMMENT: x\n" * 2000 + GOOD) == ["unreadable"]
    assert codes(GOOD + " " * MAX_RECORD_BYTES) == ["unreadable"]
    assert codes(GOOD + GOOD.replace("TL000001", "TL000002"), "all.txt") == ["several-records"]
    for encoding in ("utf-8-sig", "utf-16"):
        assert codes(GOOD.encode(encoding)) == ["encoding"]
        assert fix_record(GOOD.encode(encoding)).data == GOOD.encode()


def test_mending_keeps_the_bytes_of_an_unknown_code_page():
    good = GOOD.replace("Test Laboratory", "試験研究所").encode("shift_jis")
    assert [(found.code, found.line) for found in validate_text(good)] == [("encoding", 4)]
    assert fix_record(good.replace(b"CC BY", b"cc by")).data == good


def test_format_2_5_passes_and_is_upgraded():
    new = record_text("MSBNK-Lab-TL000001", ms_type="MS")
    old = record_text("TL000001", ms_type="MS1").replace("PRECURSOR_M/Z", "PRECURSOR_MZ")
    assert codes(old) == []
    assert fix_record(old.encode(), "Lab").data.decode() == new
    assert fix_record(old.encode()).accession == "TL000001"


def test_checks_across_records():
    other = {"name": "Isomer", "smiles": "N/A", "inchi": "N/A", "inchikey": "A" + KEY[1:]}
    few = [(50.0, 1.0)]
    texts = [
        record_text("MSBNK-L-1"),
        record_text("MSBNK-L-2", **other),
        record_text("MSBNK-L-3", deprecated="2020-01-01 wrong", **other),
        record_text("MSBNK-L-4", few),
        record_text("MSBNK-L-4", few, **other),
    ]
    with Validator() as validator:
        findings = [found for text in texts for found in validator.check_file(text.encode())]
        findings += validator.check_across()
    assert [(f.code, f.accession) for f in findings if f.code != "no-structure"] == [
        ("duplicate-accession", "MSBNK-L-4"),
        ("shared-spectrum", "MSBNK-L-1"),
        ("shared-spectrum", "MSBNK-L-2"),
    ]


JUNK = ["", " ", "\n", "\n  ", ":", ",", "9", "e999", "//", "\t", "\x00", "\xa0", "é", "-", "; "]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(GOOD)), st.integers(0, 30), st.sampled_from(JUNK))))
def test_any_damage_is_survived_and_mending_settles_without_touching_peaks(edits):
    text = GOOD
    for at, length, junk in edits[:4]:
        text = text[:at] + junk + text[at + length :]
    assert all(str(found).isprintable() for found in validate_text(text))
    mended = fix_record(text.encode()).data
    assert fix_record(mended).data == mended
    try:
        before = parse_record(text)
    except ValueError:
        return
    assert parse_record(mended).spectrum().peaks == before.spectrum().peaks


def test_a_remark_in_the_annotation_header_becomes_part_of_its_column():
    mended = fix_record(GOOD.replace("formula mass", "formula (no charge) mass").encode())
    assert mended.data.decode() == GOOD.replace("formula mass", "formula_(no_charge) mass")


def test_the_charge_of_an_inchi_is_the_one_that_it_states():
    # RDKit rebuilds this neutral N-oxide from its InChI as a cation.
    made = read_structure("CN=NC=C1C=[N+]([O-])c2ccccc2N1O")
    with pytest.raises(InputError, match="give a SMILES"):
        read_structure(made.inchi)
    stated = {"smiles": made.smiles, "inchi": made.inchi, "inchikey": made.inchikey}
    text = record_text(formula=made.formula, exact_mass=218.0804, precursor_mz=None, **stated)
    assert codes(text) == []
