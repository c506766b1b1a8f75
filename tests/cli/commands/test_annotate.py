"""`massfed annotate`, and `massfed study` of a feature table."""

import csv
import io
import random
import re

import openpyxl
import pytest

from massfed.annotation.naming import COLUMNS
from massfed.reports.mztab.check import check_mztab
from tests.support.commands import command
from tests.support.compounds import compound_library, compound_record
from tests.support.features import FEATURES, MZMINE_2, NAMES, SPECTRA, XCMS, feature_mgf
from tests.support.network import network
from tests.support.shared_data import shared

FORMULA = '=HYPERLINK("x","<b>β</b>")'


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    records = [*compound_library(12), compound_record(30, "Alpha", name=FORMULA)]
    with network(tmp_path_factory.mktemp("annotate"), records) as served:
        yield served


@pytest.fixture
def annotate(gateway, tmp_path):
    def run(spectra, table=None, ending="csv", verb="annotate", options=()):
        files = []
        for flag, name, content in ((None, "in.mgf", spectra), ("--table", "in.csv", table)):
            if content is not None:
                data = content if isinstance(content, bytes) else content.encode()
                (tmp_path / name).write_bytes(data)
                files += [*filter(None, [flag]), tmp_path / name]
        out = tmp_path / f"out.{ending}"
        _, error = command(verb, *files, "--gateway", gateway.url, "-o", out, *options)
        return error or out

    return run


def rows_of(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def column(rows, title):
    start = next(n for n, row in enumerate(rows) if title in row)
    at = rows[start].index(title) - len(rows[start])
    return [row[at] for row in rows[start + 1 :]]


def resaved(text, source, delimiter, encoding, end, quoting):
    """A table as a spreadsheet saves it. With semicolons it has decimal commas."""
    rows, out = rows_of(text, source), io.StringIO()
    if delimiter == ";":
        rows = [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
    csv.writer(out, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    return out.getvalue().encode(encoding, "replace")


def assert_whole(given, result, encoding="utf-8"):
    before, after = (data.decode(encoding).splitlines(keepends=True) for data in (given, result))
    assert len(before) == len(after)
    for old, new in zip(before, after, strict=True):
        assert new.startswith(kept := old.rstrip("\r\n")) and new.endswith(old[len(kept) :])


@pytest.mark.parametrize("seed", range(12))
def test_a_table_comes_back_whole_in_its_dialect(annotate, seed):
    rng = random.Random(seed)
    delimiter, encoding = ",;\t"[seed % 3], ("utf-8", "utf-8-sig", "utf-16", "cp1252")[seed % 4]
    dialect = rng.choice(["\n", "\r\n"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    given = resaved(MZMINE_2.replace("a.mzML", "µ.mzML"), ",", delimiter, encoding, *dialect)
    result = annotate(SPECTRA, given).read_bytes()
    assert_whole(given, result, encoding)
    rows = rows_of(result.decode(encoding), delimiter)
    assert tuple(rows[0][-len(COLUMNS) :]) == COLUMNS and len(set(map(len, rows))) == 1
    assert column(rows, "massfed_name") == NAMES
    assert column(rows, "massfed_level") == ["2", "4", "2", "2", "4"]
    assert ("," in column(rows, "massfed_score")[0]) == (delimiter == ";")
    assert annotate(SPECTRA, result).read_bytes() == result


def test_xcms_ids_join_scans(annotate):
    result = annotate(re.sub("FEATURE_ID.*\n", "", SPECTRA), XCMS).read_text()
    assert column(rows_of(result, "\t"), "massfed_name") == NAMES


def test_a_join_is_checked_by_mz(annotate):
    one_wrong = feature_mgf([(7, 9, 60), *FEATURES[1:]])
    rows = rows_of(annotate(one_wrong, MZMINE_2).read_text())
    assert column(rows, "massfed_name") == ["", *NAMES[1:]]
    assert column(rows, "massfed_note")[0].startswith("not joined")
    shifted = feature_mgf([(7, 9, 60), (30, 3, 90), (31, 6, 120)])
    assert "does not belong" in str(annotate(shifted, MZMINE_2))
    assert "has the id of a row" in str(annotate(feature_mgf([(99, 3, 60)]), MZMINE_2))
    assert "line 3" in str(annotate(SPECTRA, MZMINE_2.replace("555.5555", "5x5")))


def test_missing_polarity_is_asked_for(annotate):
    bare = re.sub("(IONMODE|CHARGE).*\n", "", SPECTRA)
    assert "--ion-mode" in str(annotate(bare, MZMINE_2))
    result = annotate(bare, MZMINE_2, options=["--ion-mode", "positive"])
    assert column(rows_of(result.read_text()), "massfed_name") == NAMES


def test_scans_of_one_peak_are_one_row(annotate):
    scans = [(None, 3, 60), (None, 6, 61), (None, 3, 63), (None, 4, 66), (None, 3, 200)]
    rows = rows_of(annotate(feature_mgf(scans)).read_text())
    assert column(rows, "massfed_name") == [f"Compound {n}" for n in (3, 6, 4, 3)]
    assert column(rows, "spectra") == ["2", "1", "1", "1"]


def test_added_text_stays_text(annotate):
    spectra = feature_mgf([(1, 30, 60)])
    assert column(rows_of(annotate(spectra).read_text()), "massfed_name") == [f"'{FORMULA}"]
    sheet = openpyxl.load_workbook(annotate(spectra, ending="xlsx"))["Features"]
    [cell] = [cell for cell in sheet[2] if cell.value == FORMULA]
    assert cell.data_type == "s"
    page = annotate(spectra, ending="html").read_text()
    assert "&lt;b&gt;β" in page and "<b>β" not in page
    assert "MSBNK-Alpha-C0300000" in page and not re.search(r'<script|src="(?!data:)', page)


def mztab_rows(path, prefix):
    assert check_mztab(path.read_bytes()) == []
    lines = [line.split("\t") for line in path.read_text().splitlines()]
    header = next(line for line in lines if line[0] == {"SML": "SMH", "SMF": "SFH"}[prefix])
    return [dict(zip(header, line, strict=True)) for line in lines if line[0] == prefix]


def test_mztab_keeps_ids_and_abundances(annotate):
    features = mztab_rows(annotate(SPECTRA, MZMINE_2, "mztab"), "SMF")
    assert [row["SMF_ID"] for row in features] == ["7", "12", "30", "31", "40"]
    assert [float(features[0][f"abundance_assay[{n}]"]) for n in (1, 2, 3)] == [700.5, 600, 420]
    assert float(features[0]["retention_time_in_seconds"]) == 60


def test_a_study_of_a_table_has_its_groups_and_ids(annotate, tmp_path):
    groups = tmp_path / "groups.csv"
    groups.write_text("filename;batch;Diet\nA;1;lean\nraw/b.mzXML;1;fat\nc.mzML;2;fat\n")
    options = ["--groups", groups, "--group-by", "diet"]
    folder = annotate(SPECTRA, MZMINE_2, "study", "study", options)
    first = mztab_rows(folder / "study.mztab", "SML")[0]
    assert first["chemical_name"] == "Compound 3"
    assert [float(first[f"abundance_study_variable[{n}]"]) for n in (1, 2)] == [700.5, 510]
    report = (folder / "report.html").read_text()
    assert '<td class="n">31</td>' in report and "lean" in report and 'class="spectrum' in report
    assert "has no column dose" in str(
        annotate(SPECTRA, MZMINE_2, "study", "study", [*options[:3], "dose"])
    )
    groups.write_text("sample_name,group\nother,x\n")
    assert "names none" in str(annotate(SPECTRA, MZMINE_2, "study", "study", options[:2]))


@pytest.mark.parametrize(
    ("spectra", "table", "delimiter", "with_spectrum"),
    [
        ("mzmine3.mgf", "mzmine3_quant_full.csv", ",", 141),
        ("msdial_align.msp", "msdial_height.txt", "\t", 283),
        (None, "msdial5_height.txt", "\t", 0),
    ],
)
def test_real_tables_come_back_whole(annotate, spectra, table, delimiter, with_spectrum):
    original = shared(f"features/{table}").read_bytes()
    saved = resaved(original.decode(), delimiter, ";", "cp1252", "\r\n", csv.QUOTE_MINIMAL)
    peaks = spectra and shared(f"features/{spectra}").read_bytes()
    for given, mark, encoding in ((original, delimiter, "utf-8"), (saved, ";", "cp1252")):
        result = annotate(peaks, given, options=["--ion-mode", "positive"]).read_bytes()
        assert_whole(given, result, encoding)
        notes = column(rows_of(result.decode(encoding), mark), "massfed_note")
        assert sum(not note.startswith(("no MS2", "not joined")) for note in notes) == with_spectrum


def test_a_reviewed_table_keeps_its_decisions_and_the_users_columns(annotate):
    first = annotate(SPECTRA, MZMINE_2.replace("row retention time", "massfed_mine")).read_text()
    rows = rows_of(first)
    rows[1][-1], rows[3][-1] = "rejected by the user: X; user's note: a; b", "accepted by the user"
    csv.writer(edited := io.StringIO()).writerows(rows)
    again = rows_of(annotate(SPECTRA, edited.getvalue()).read_text())
    assert again[0] == rows[0] and column(again, "massfed_name") == ["", *NAMES[1:]]
    notes = column(again, "massfed_note")
    assert notes[0].endswith("user's note: a; b") and notes[2].startswith("accepted by the user")


def test_a_choice_outlasts_a_search_without_its_library(annotate):
    rows = rows_of(annotate(SPECTRA, MZMINE_2).read_text())
    rows[1][-1] = "accepted by the user; user's note: sure"
    csv.writer(reviewed := io.StringIO()).writerows(rows)
    table = reviewed.getvalue()
    for _ in range(2):
        table = annotate(SPECTRA, table, options=("--library", "Absent")).read_text()
        note = column(rows_of(table), "massfed_note")[0]
        assert "no candidate of this search: Compound 3" in note and note.endswith("note: sure")
        assert column(rows_of(table), "massfed_name")[0] == ""
    again = rows_of(annotate(SPECTRA, table).read_text())
    assert column(again, "massfed_name") == NAMES
    assert column(again, "massfed_note")[0].startswith("accepted by the user")


def test_a_study_marks_the_users_decisions(annotate, tmp_path):
    rows = rows_of(annotate(SPECTRA, MZMINE_2).read_text())
    rows[1][-1] = "accepted by the user"
    csv.writer(reviewed := io.StringIO()).writerows(rows)
    folder = annotate(SPECTRA, reviewed.getvalue(), "study", "study")
    for name in ("report.html", "m_in_maf.tsv"):
        assert "accepted by the user" in (folder / name).read_text("utf-8")


def test_xcms_as_r_writes_it(annotate):
    table = (
        XCMS.replace(".mzML", "").replace('"npeaks"', '"npeaks"\t"KO"').replace("\t2\t", "\t2\t1\t")
    )
    table = table.replace("\t", " ")
    assert column(rows_of(annotate(SPECTRA, table).read_text(), " "), "massfed_name") == NAMES
    first = mztab_rows(annotate(SPECTRA, table, "mztab"), "SMF")[0]
    assert [v for k, v in first.items() if k.startswith("abundance")] == ["700.5", "null"]
