import csv
import io
import json
import re

import pytest

from massfed.errors import InputError
from massfed.study.assay import read_assay
from massfed.study.assay_layout import COLUMNS
from massfed.study.draft import draft_row, left_to_do, write_draft
from tests.support.planted_study import mzml_text, plant_study
from tests.support.shared_data import shared

PUBLISHED = "isatab/a_MTBLS1755_LC-MS_positive_reverse-phase_metabolite_profiling.txt"


@pytest.fixture(scope="module")
def assay(tmp_path_factory):
    return plant_study(tmp_path_factory.mktemp("assay"), replicates=1)[0]


@pytest.fixture
def rows(assay):
    return [line.split("\t") for line in assay.read_text("utf-8").splitlines()]


def read(assay, rows, encoding="utf-8", skip_missing=False, ion_mode=None, **dialect):
    path = assay.with_name("a_changed.txt")
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **({"delimiter": "\t"} | dialect)).writerows(rows)
    return read_assay(path, skip_missing, ion_mode)


def test_samples_have_their_files_and_the_sample_sheets_groups(assay):
    read = read_assay(assay)
    assert [(each.label, each.group, each.file.name) for each in read.samples] == [
        ("control1", "control", "control1.mzML"),
        ("treated1", "treated", "treated1.mzML"),
    ]
    assert (read.ion_mode, read.assignment_file) == ("positive", "m_planted_maf.tsv")


@pytest.mark.parametrize(
    "saved",
    [
        {"encoding": "utf-16"},
        {"encoding": "utf-8-sig", "delimiter": ";"},
        {"encoding": "cp1252", "delimiter": ","},
        {"quoting": csv.QUOTE_ALL},
    ],
)
def test_a_table_reads_alike_however_a_spreadsheet_saved_it(assay, rows, saved):
    untidy = [["My study"], [f" {name.upper()}" for name in rows[0]], rows[1], [""] * 9, rows[2]]
    changed = read(assay, untidy, **saved)
    assert changed.samples == read_assay(assay).samples
    assert bool(changed.warnings) == (saved.get("encoding") == "cp1252")


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        (1, "", "is empty"),
        (6, "Chromatograph", "must be 'Chromatography'"),
        (11, "C18", "'C18' is shorter than 5"),
        (19, "alternating", "is not positive or negative"),
        (20, "", "is empty"),
        (37, "m_other.tsv", "differs from"),
        *((37, name, "without a folder") for name in ("../m_a.tsv", "m_/../../a.tsv", "/m_a.tsv")),
        *((37, name, "without a folder") for name in ("m_\\..\\a.tsv", "m_a:b.tsv", "report.html")),
    ],
)
def test_a_submission_rule_warns_with_its_row_and_column(assay, rows, column, cell, cause):
    rows[2][column - 1] = cell
    changed = read(assay, rows, ion_mode="positive")
    fault = changed.warnings[0]
    assert f"row 3, column {column} ({rows[0][column - 1]}): " in fault and cause in fault
    assert changed.samples == read_assay(assay).samples
    assert changed.assignment_file == f"m_{'changed' if column == 37 else 'planted'}_maf.tsv"


def test_three_hundred_rows_give_a_few_warnings(assay, rows):
    for column in (10, 36):
        rows[1][column] = ""
    many = [[f"s{n}", *rows[1][1:33], rows[1][33] * (n % 2), *rows[1][34:]] for n in range(300)]
    changed = read(assay, [rows[0], *many], skip_missing=True)
    assert len(changed.samples) == 150 and len(changed.warnings) == 5
    assert "likewise 299 more rows" in changed.warnings[0]
    assert changed.assignment_file == "m_changed_maf.tsv"


@pytest.mark.parametrize(
    ("cells", "kept"), [(["alternating"] * 2, 2), (["", ""], 2), (["positive", "negative"], 1)]
)
def test_an_unsettled_polarity_needs_the_option(assay, rows, cells, kept):
    rows[1][18], rows[2][18] = cells
    with pytest.raises(InputError, match="choose with --ion-mode"):
        read(assay, rows)
    changed = read(assay, rows, ion_mode="negative")
    assert changed.ion_mode == "negative" and changed.samples == read_assay(assay).samples[-kept:]
    with pytest.raises(InputError, match="the assay is positive"):
        read_assay(assay, ion_mode="negative")


def test_an_mzml_may_stand_in_the_raw_column(assay, rows):
    rows[1][30], rows[1][33] = rows[1][33], ""
    rows[2][30], rows[2][33] = rows[2][33], "peak_areas.xlsx"
    assert read(assay, rows).samples == read_assay(assay).samples
    rows[1][30] = "gone.mzML"
    with pytest.raises(InputError, match=r"row 2, column 31 .* no file gone\.mzML"):
        read(assay, rows)


def test_a_second_column_of_other_data_files_stops_the_work(assay, rows):
    more = [rows[0][33], rows[2][33], ""]
    with pytest.raises(InputError, match="repeats column 34"):
        read(assay, [[*row, cell] for row, cell in zip(rows, more, strict=True)])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (6, "add the columns Protocol REF for 'Chromatography'"),
        (8, "row 1, column 7 .* needs Term Source REF"),
        (12, r"add the columns Parameter Value\[Column type\]"),
    ],
)
def test_a_missing_column_is_named(assay, rows, column, message):
    (warning,) = read(assay, [row[: column - 1] + row[column:] for row in rows]).warnings
    assert re.search(message, warning)


def test_shifted_cells_are_a_fault(assay, rows):
    rows[1].insert(36, "m_planted_maf.tsv")
    with pytest.raises(InputError, match="row 2, column 38"):
        read(assay, rows)


def test_samples_without_a_file_can_be_left_out(assay, rows):
    rows[1][33] = ""
    changed = read(assay, rows, skip_missing=True)
    assert [sample.name for sample in changed.samples] == ["treated1"]
    assert "control1" in changed.warnings[0]


def test_injections_of_one_sample_get_their_own_labels_and_factors_may_stand_in_the_assay(
    assay, rows
):
    rows[2][0] = "control1"
    factors = [["Factor Value[Dose]", "Unit"], ["0", "mg"], ["5", "mg"]]
    samples = read(assay, [a + b for a, b in zip(rows, factors, strict=True)]).samples
    assert [(s.label, s.group) for s in samples] == [("control1", "0 mg"), ("treated1", "5 mg")]


def test_the_published_assay_breaks_no_rule_and_its_missing_files_are_named():
    with pytest.raises(InputError) as caught:
        read_assay(shared(PUBLISHED))
    heading, *faults = str(caught.value).split("\n")
    assert heading.endswith("data files are missing for 42 of 42 rows:") and len(faults) == 42
    assert "row 2, column 38" in faults[0] and "FILES/APICAL_LCMS_POSITIVE/QC1.d" in faults[0]


def test_the_columns_are_those_of_metabolights(rows):
    template = shared("reference/mtbls_LC-MS_assay_template_v1.0.txt").read_text("utf-8")
    assert rows[0] == template.splitlines()[0].split("\t")
    rules = json.loads(shared("reference/mtbls_LC-MS_headers.json").read_text("utf-8"))
    assert [(column.min_length, column.protocol) for column in COLUMNS] == [
        (each["minLength"] or int(each["required"]), each["defaultValue"])
        for each in rules["LC-MS"][0]["headers"]
    ]


def test_a_draft_holds_what_the_files_say_and_lists_the_rest(tmp_path):
    drafts = []
    for mode in ("positive", "negative"):
        path = tmp_path / f"={mode}.mzML"
        path.write_text(mzml_text([(1, [(99.5, 1), (200, 1), (300.2, 1)], None, mode)]), "utf-8")
        drafts.append(draft_row(path, tmp_path, "m_a.tsv"))
    write_draft(out := io.StringIO(), drafts)
    cells = out.getvalue().splitlines()[1].split("\t")
    assert cells[0] == "'=positive"
    assert cells[18:22] == ["positive", "99-301", "Q Exactive", "MS"]
    tasks = left_to_do(drafts)
    assert len(tasks) == 4 and "Column model" in tasks[1] and "both polarities" in tasks[3]
