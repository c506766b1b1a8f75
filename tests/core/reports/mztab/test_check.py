import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.reports.mztab.check import check_mztab, is_mztab
from massfed.reports.mztab.rules import RULES
from tests.support.answers import hit, query, searched, written
from tests.support.builders import record_text
from tests.support.shared_data import shared

VALID = written("mztab", (query(), searched(hit("A"), hit("B", 0.93))))

# Each rule, with a pattern and what replaces its first match.
BREACHES = [
    ("line-prefix", r"^MTD\ttitle", "MDT\ttitle"),
    ("section-order", r"\Z", "MTD\tid_confidence_measure[2]\t[, , x, ]\n"),
    ("repeated-header", r"^(SEH.*\n)", r"\1\1"),
    ("missing-header", r"^SMH.*\n", ""),
    ("missing-summary", r"^SML.*\n", ""),
    ("metadata-line", r"^(MTD\ttitle).*", r"\1"),
    ("unknown-metadata", r"^MTD\ttitle", "MTD\tTitle"),
    ("repeated-metadata", r"^(MTD\ttitle.*\n)", r"\1\1"),
    ("missing-metadata", r"^MTD\tmzTab-ID.*\n", ""),
    ("missing-metadata", r"^.*scan_polarity.*\n", ""),
    ("missing-metadata", r"^.*database\[1\]-version.*\n", ""),
    ("missing-metadata", r"^.*feature-quantification_unit.*\n", ""),
    ("missing-label", r"^.*\]-description.*\n", ""),
    ("metadata-order", r"^(MTD\ttitle.*\n)(.*\n)", r"\2\1"),
    ("version", "2.0.0-M", "1.0.0"),
    ("parameter", r"positive scan, \]", "positive, scan, ]"),
    ("parameter", r"\[, , spectral library search, \]", "a search"),
    ("accession", "MS:1002878", "MS_1002878"),
    ("term", "MS:1000130", "MS:1000584"),
    ("term", "MS:1000511", "MS:1000584"),
    ("uri", "file:pasted%20text", r"C:\\my run.mzML"),
    ("undefined-reference", r"ms_run_ref\tms_run\[1\]", "ms_run_ref\tms_run[2]"),
    ("undefined-reference", r"^SML\t1\t1", "SML\t1\t9"),
    ("undefined-reference", r"^SME\t2.*\n", ""),
    ("undefined-reference", r"ms_run\[1\](:index=4\t\[)", r"ms_run[3]\1"),
    ("missing-column", r"\treliability", "\topt_global_reliability"),
    ("unknown-column", "opt_global_node", "node"),
    ("repeated-column", "opt_global_node", "opt_global_license"),
    ("column-order", r"smiles\tinchi", "inchi\tsmiles"),
    ("cell-count", r"^(SMF.*)\tnull$", r"\1"),
    ("empty-cell", r"\tCompound A\t", "\t\t"),
    ("null", r"195.0877\t1\t", "195.0877\tnull\t"),
    ("number", "195.0877", "195,0877"),
    ("number", "195.0877", "INF"),
    ("number", r"195.0877\t1\t", "195.0877\t1.5\t"),
    ("scientific-notation", "195.0877", "1.950877E2"),
    ("not-positive", r"195.0877\t1\t", "195.0877\t-1\t"),
    ("adduct", r"\[M\+H\]\+", "M+H"),
    ("spectra-ref", r"ms_run\[1\]:(index=4\t\[)", r"\1"),
    ("repeated-id", r"^(SML.*\n)", r"\1\1"),
    ("list-length", r"Compound A\|", ""),
    ("ambiguity-code", r"1\|2\t1", "1|2\tnull"),
    ("ambiguity-code", r"1\|2\t1", "1\t1"),
    ("reliability", r"\+\t3\t", "+\t2a\t"),
    ("database-prefix", "Lab:MSBNK", "Other:MSBNK"),
]


def test_the_unbroken_file_passes_however_it_is_saved():
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        data = VALID.replace("\n", "\t\t\r\n").encode(encoding)
        assert is_mztab(data[:100]) and check_mztab(data) == []
    assert not is_mztab(record_text().encode()) and not is_mztab(b"COMMENT: x")


@pytest.mark.parametrize(("rule", "pattern", "replacement"), BREACHES)
def test_each_rule_catches_its_breach(rule, pattern, replacement):
    broken = re.sub(pattern, replacement, VALID, count=1, flags=re.M)
    assert f"mztab-{rule}" in {finding.code for finding in check_mztab(broken.encode())}


def test_every_rule_has_a_breach_above():
    assert {rule for rule, _, _ in BREACHES} == set(RULES)


def test_a_finding_names_file_and_line():
    (finding,) = check_mztab(VALID.replace("2.0.0-M", "9").encode(), "a.mztab")
    assert str(finding).startswith("a.mztab:1: error [mztab-version] '9' is not mzTab-M 2")


def test_a_flood_of_one_fault_is_counted():
    findings = check_mztab((VALID + "junk\n" * 1020).encode())
    assert len(findings) == 21 and findings[-1].message == "1,000 more are not listed"


@pytest.mark.parametrize("name", ["lipidomics_example", "mzmine4", "progenesis_MTBLS263"])
def test_other_producers_files_pass(name):
    findings = check_mztab(shared(f"mztab/{name}.mztab").read_bytes())
    assert [finding for finding in findings if finding.severity == "error"] == []


@given(st.integers(0, VALID.index("SME\t2")), st.text("\t\n[]|,9-", max_size=5))
def test_a_file_cut_anywhere_is_an_error(end, tail):
    findings = check_mztab((VALID[:end] + tail).encode())
    assert any(finding.severity == "error" for finding in findings)
