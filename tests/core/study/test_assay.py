import csv
import io
import json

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


def read(assay, rows, encoding="utf-8", skip_missing=False, **dialect):
    path = assay.with_name("a_changed.txt")
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **({"delimiter": "\t"} | dialect)).writerows(rows)
    return read_assay(path, skip_missing)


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
        (19, "negative", "differs from 'positive' in row 2"),
        (19, "alternating", "is not positive or negative"),
        (34, "FILES/gone.mzML", "there is no file FILES/gone.mzML"),
        (37, "m_other.tsv", "differs from"),
        *((37, name, "without a folder") for name in ("../m_a.tsv", "m_/../../a.tsv", "/m_a.tsv")),
        *((37, name, "without a folder") for name in ("m_\\..\\a.tsv", "m_a:b.tsv", "report.html")),
    ],
)
def test_a_fault_names_its_row_and_column(assay, rows, column, cell, cause):
    rows[2][column - 1] = cell
    with pytest.raises(InputError) as caught:
        read(assay, rows)
    (fault,) = str(caught.value).split("\n")[1:]
    assert f"row 3, column {column} ({rows[0][column - 1]}): " in fault and cause in fault


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (6, "row 1, column Protocol REF: is missing for 'Chromatography'"),
        (8, "row 1, column 7 .* needs Term Source REF"),
        (12, r"row 1, column Parameter Value\[Column type\]: is missing"),
    ],
)
def test_a_missing_column_is_named(assay, rows, column, message):
    with pytest.raises(InputError, match=message):
        read(assay, [row[: column - 1] + row[column:] for row in rows])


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
