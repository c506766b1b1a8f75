"""What MassBank refuses in a record that the format allows, and the reverse."""

# The table of breaks keeps each on one line.
# ruff: noqa: E501

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from massfed.records.reader import parse_record
from massfed.validation.codes import CODES
from massfed.validation.fixes import fix_record
from massfed.validation.massbank.names import accepted_name
from massfed.validation.massbank.values import length, split_comment
from massfed.validation.validator import validate_text
from tests.core.validation.test_checks import GOOD, JUNK, KEY, SMILES, line
from tests.support.builders import record_text
from tests.support.commands import command

NO_STRUCTURE = "CH$SMILES: N/A\nCH$IUPAC: N/A\n"
STRUCTURE = line("CH$SMILES") + line("CH$IUPAC")
ROW = "  138.0662 C6H8N3O+ 138.0662\n"

# Code, text to replace, its replacement, the start of the line to blame, and a part of the fixed
# record, or None if nothing is certain.
BREAKS = [
    ("massbank-accession", "MSBNK-TestLab-", "", "ACCESSION", None),
    ("massbank-name", "NAME: Caffeine", "NAME: (±)-2′-Caffeine", "CH$NAME", "COMMENT: Name as given: (±)-2′-Caffeine\nCH$NAME: (+/-)-2'-Caffeine\n"),
    ("massbank-name", "NAME: Caffeine", "NAME: Caffeine; Theine", "CH$NAME", "CH$NAME: Caffeine;Theine\n"),
    ("massbank-name", "NAME: Caffeine", "NAME: Caffeine=Theine", "CH$NAME", None),
    ("massbank-name", "TITLE: Caffeine", "TITLE: Caffeine; Theine", "RECORD_TITLE", "TITLE: Caffeine;Theine; LC"),
    ("massbank-name", line("CH$COMP"), "CH$COMPOUND_CLASS: A;B\n", "CH$COMP", "CLASS: A; B\n"),
    ("massbank-length", "CH$NAME", f"COMMENT: {'word ' * 121}end\nCH$NAME", "COMMENT", "word\nCOMMENT: word end\n"),
    ("massbank-length", "QTOF; MS2", f"QTOF; MS2; {'x' * 580}", "RECORD_TITLE", "COMMENT: Full title"),
    ("massbank-length", "CH$NAME", f"PUBLICATION: {'x' * 2049}\nCH$NAME", "PUBLICATION", None),
    ("massbank-tag", "MS$FOCUSED_ION: PRECURSOR_M", "AC$ION_MOBILITY: CCS 140\nMS$FOCUSED_ION: PRECURSOR_M", "AC$ION", "SPECTROMETRY: CCS 140\n"),
    ("massbank-tag", "CH$LINK", "CH$CDK_DEPICT_SMILES C\nCH$LINK", "CH$CDK", "COMMENT: CH$CDK_DEPICT_SMILES: C\n"),
    ("massbank-subtag", "CH$LINK", "CH$LINK: DRUGBANK DB00201\nCH$LINK", "CH$LINK: D", "COMMENT: CH$LINK: DRUGBANK DB00201\nCH$NAME"),
    ("massbank-subtag", "CH$LINK", "CH$LINK: CHEMSPYDER 2424\nCH$LINK", "CH$LINK: C", None),
    ("massbank-subtag", "CH$LINK", "CH$LINK: ChemOnt Xanthines\nCH$LINK", "CH$LINK: C", None),
    ("massbank-subtag", "COLLISION_ENERGY", "S-LENS", "AC$MASS_SPECTROMETRY: S", "COMMENT: AC$MASS"),
    ("massbank-subtag", "PK$SPLASH", "MS$DATA_PROCESSING: SMOOTH yes\nPK$SPLASH", "MS$DATA", "COMMENT: MS$DATA"),
    ("massbank-adduct", "[M+H]+", "[M+H]1+", "MS$FOCUSED_ION: PRECURSOR_T", GOOD),
    ("massbank-adduct", "[M+H]+", "[M+MeOH+H]+", "MS$FOCUSED_ION: PRECURSOR_T", "[M+CH4O+H]+"),
    ("massbank-adduct", "[M+H]+", "[M+H]+,[M+Na]+", "MS$FOCUSED_ION: PRECURSOR_T", None),
    ("massbank-adduct", "PRECURSOR_TYPE [M+H]+", "ION_TYPE [M+2H]2+", "MS$FOCUSED_ION: ION", "ION_TYPE [M+2H]++\n"),
    ("massbank-adduct", "PRECURSOR_TYPE [M+H]+", "ION_TYPE [M+Cs]+", "MS$FOCUSED_ION: ION", "PRECURSOR_TYPE [M+Cs]+\n"),
    ("massbank-structure", line("CH$IUPAC"), "CH$IUPAC: N/A\n", "CH$IUPAC", GOOD),
    ("massbank-structure", SMILES, "N/A", "CH$SMILES", None),
    ("massbank-structure", SMILES, "*" + SMILES, "CH$SMILES", None),
    ("massbank-structure", SMILES, "c1ccnc1", "CH$SMILES", None),
    ("massbank-structure", SMILES, "[13CH3]" + SMILES[1:], "CH$SMILES", None),
    ("massbank-structure", STRUCTURE, NO_STRUCTURE, "CH$LINK", f"COMMENT: InChIKey: {KEY}\n"),
    ("massbank-annotation", ROW, "", "PK$ANN", GOOD.replace(line("PK$ANN") + ROW, "")),
    ("massbank-annotation", ROW, ROW + "  110.0713 C5H8N3+ 110.0713\n", "  110.0713 C", "110.0713\n" + ROW),
    ("massbank-annotation", "formula mass", "formula int%", "PK$ANN", None),
    ("massbank-number", "40.0 400", "4.00e1 400", "  110", GOOD),
    ("massbank-number", "40.0 400", "40.0 0400", "  110", GOOD),
    ("massbank-number", "194.08038", "1.9408038E2", "CH$EXACT", GOOD),
    ("massbank-blank", "CC BY", "CC BY ", "LICENSE", GOOD),
    ("massbank-blank", "MODE POS", "MODE  POS", "AC$MASS_SPECTROMETRY: ION", GOOD),
    ("massbank-blank", "40.0 400", "40.0 400 ", "  110", GOOD),
    ("massbank-blank", "O+ 138", "O+\t138", "  138.0662 C", GOOD),
    ("massbank-blank", "//\n", "//", "//", GOOD),
    ("massbank-blank", "//\n", "//\n\n", "//", GOOD),
    ("formula", ": C8H10N4O2", ": H10C8N4O2", "CH$FORMULA", GOOD),
    ("instrument-type", "TYPE: LC-ESI-QTOF", "TYPE: SIMS-BE", "AC$INSTRUMENT_TYPE", "TYPE: SI-BE\n"),
    ("empty-value", "CH$NAME", "COMMENT: CONFIDENCE\nCH$NAME", "COMMENT", GOOD),
    ("title", line("RECORD_T"), "RECORD_TITLE: Caffeine; LC-ESI-QTOF; MS2;\n", "RECORD_T", "MS2\nDATE"),
]  # fmt: skip


def errors(text, for_massbank=True):
    return [f for f in validate_text(text, for_massbank=for_massbank) if f.severity == "error"]


@pytest.mark.parametrize(
    ("code", "old", "new", "blamed", "fixed"), BREAKS, ids=lambda v: ascii(v)[:20]
)
def test_each_break_is_an_error_only_for_massbank(code, old, new, blamed, fixed):
    assert GOOD.count(old) == 1
    broken = GOOD.replace(old, new)
    assert errors(broken, for_massbank=False) == []
    (found,) = errors(broken)
    assert found.code == code and broken.split("\n")[found.line - 1].startswith(blamed)
    assert found.remedy and found.fixable == (fixed is not None)
    after = fix_record(broken.encode(), for_massbank=True).data.decode()
    assert after == broken if fixed is None else (fixed in after and errors(after) == [])


def test_every_code_is_tested():
    tested = {row[0] for row in BREAKS} | {"massbank-legacy"}
    assert {code for code in CODES if code.startswith("massbank-")} <= tested


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LC-ESI-QTOF", "SI-BE"),
        ("CH$COMP", "CH$NAME: Caffeine \nCH$COMP"),
        ("CH$COMP", "CH$NAME: α-咖啡因\nCH$COMP"),
        ("100.0 999", "100.0 1000"),
        ("Test Laboratory", " Müller & Co "),
        ("COLLISION_ENERGY", "OWN_SETTING"),
        ("\n", "\r\n"),
    ],
)
def test_what_massbank_takes_is_no_error(old, new):
    text = GOOD.replace(old, new)
    assert text != GOOD and errors(text) == errors(text, for_massbank=False) == []


def test_a_formula_may_be_unknown_only_without_a_structure():
    unknown = GOOD.replace(": C8H10N4O2", ": N/A")
    assert [found.code for found in errors(unknown, for_massbank=False)] == ["formula"]
    assert errors(unknown.replace(STRUCTURE + line("CH$LINK"), NO_STRUCTURE)) == []


def test_only_an_older_record_may_differ_in_the_second_block_of_its_keys():
    labelled = GOOD.replace(SMILES, "[13CH3]" + SMILES[1:])
    older = labelled.replace("2026.01.05", "2026.01.05 (Created 2011.02.03)")
    assert [f.code for f in validate_text(older, for_massbank=True)] == ["massbank-legacy"]


def test_files_that_massbank_cannot_read():
    second = GOOD.replace("TL000001", "TL000002")
    for data, code in (
        (GOOD.encode("utf-8-sig"), "encoding"),
        ((GOOD + second).encode(), "several-records"),
        (GOOD.replace("\n", "\r\r\n").encode(), "massbank-blank"),
        (b"accession: MSBNK-L-1\nDEPRECATED: 2019-05-03 noisy\n", "line-layout"),
    ):
        assert [found.code for found in errors(data)] == [code]
    assert (
        fix_record(GOOD.replace("\n", "\r\r\n").encode(), for_massbank=True).data == GOOD.encode()
    )


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ('Prunin 3"-p-coumarate', "Prunin 3''-p-coumarate"),
        ("Vitamin B₁₂", "Vitamin B12"),
        ("tricyclo[3.3.1.1³,⁷]decane", "tricyclo[3.3.1.1^{3,7}]decane"),
        ("&beta;-Glc(1→4)Glc", "β-Glc(1->4)Glc"),
        ("Caf\ufffdine", None),
    ],
)
def test_names_are_respelt_only_where_the_meaning_is_plain(name, right):
    assert accepted_name(name) == right


def test_a_comment_is_split_by_utf_16_units_and_loses_nothing():
    comment = "a" + "😀" * 700
    parts = split_comment(comment)
    assert "".join(parts) == comment and max(map(length, parts)) <= 600


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(GOOD)), st.integers(0, 30), st.sampled_from([*JUNK, "′", "0"]))))  # fmt: skip
def test_any_damage_is_survived_and_fixing_settles_without_touching_peaks(edits):
    text = GOOD
    for at, size, junk in edits[:4]:
        text = text[:at] + junk + text[at + size :]
    assert all(str(found).isprintable() for found in validate_text(text, for_massbank=True))
    fixed = fix_record(text.encode(), for_massbank=True).data
    assert fix_record(fixed, for_massbank=True).data == fixed
    try:
        before = parse_record(text)
    except ValueError:
        return
    assert parse_record(fixed).spectrum().peaks == before.spectrum().peaks


def test_the_command_reports_and_fixes(tmp_path):
    path = tmp_path / "TL000001.txt"
    path.write_text(record_text("TL000001", name="Caffeine®"), encoding="utf-8")
    assert command("validate", path) == ("", None)
    report, stopped = command("validate", path, "--for-massbank")
    assert ":6: error [massbank-name]" in report and stopped.code == 1
    fixing = ("--for-massbank", "--fix", "--in-place", "--contributor=Lab")
    assert command("validate", path, *fixing) == ("", None)
    assert parse_record((tmp_path / "MSBNK-Lab-TL000001.txt").read_bytes()).name == "Caffeine"
