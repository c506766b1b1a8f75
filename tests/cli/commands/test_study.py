import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from metabolights_utils.isatab import Reader
from pyteomics.mztab import MzTab

from massfed.api.spectrum_search import SearchSettings
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.errors import InputError, NotFoundError
from massfed.reports.mztab.check import check_mztab
from massfed.reports.results import Network
from massfed.study.analysis import analyse
from massfed.study.assay import read_assay
from massfed.study.detection import SampleRun
from massfed.study.report import write_report
from massfed.study.settings import AlignmentSettings
from massfed_cli.commands.study import init, study
from tests.support.answers import mztab_metadata, mztab_rows
from tests.support.commands import massfed
from tests.support.mztab_terms import assert_terms_allowed
from tests.support.network import network
from tests.support.planted_study import COMPOUNDS, library_records, mzml_text, plant_study
from tests.support.shared_data import shared

MAF = "m_planted_maf.tsv"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def run(assay, *options):
        out = assay.parent / "out"
        arguments = [str(assay), "--gateway", served.url, "-o", str(out), *options]
        done = CliRunner().invoke(study, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        files = {path.name: path.read_text("utf-8") for path in out.iterdir()}
        assert set(files) == {MAF, "study.mztab", "report.html"}
        assert check_mztab(files["study.mztab"].encode()) == []
        return files, done.stderr

    with network(tmp_path_factory.mktemp("library"), library_records()) as served:
        yield run


@pytest.fixture(scope="module")
def planted(run, tmp_path_factory):
    assay, areas = plant_study(tmp_path_factory.mktemp("study"))
    return assay, areas, run(assay)[0]


def assignments(files):
    return list(csv.DictReader(io.StringIO(files[MAF]), delimiter="\t"))


def in_time(rows):
    return sorted(rows, key=lambda row: float(row["retention_time"]))


def test_abundances_follow_the_planted_ones(planted):
    _, areas, files = planted
    rows = in_time(assignments(files))
    names = [compound.name for compound in COMPOUNDS[:-1]] + ["unknown"]
    assert [row["metabolite_identification"] for row in rows] == names
    for sample, expected in areas.items():
        measured = [float(row[sample] or 0) for row in rows]
        assert measured == pytest.approx(expected, rel=0.05)
    assert rows[5]["control1"] == ""


def test_the_first_component_separates_the_groups(planted):
    page = planted[2]["report.html"]
    points = re.findall(r'translate\(([\d.]+) [\d.]+\)">\s*<title>(control|treated)', page)
    control, treated = (
        [float(x) for x, g in points if g == name] for name in ("control", "treated")
    )
    assert len(control) == len(treated) == 3
    assert abs(np.mean(control) - np.mean(treated)) > 3 * max(np.ptp(control), np.ptp(treated))
    assert not re.search(r"<script|<link|src=|url\(", page)


def test_each_row_has_chromatograms_and_a_named_one_a_mirror_plot_and_a_link(planted):
    rows = [row for row in planted[2]["report.html"].split("<tr>") if 'class="bars"' in row]
    assert len(rows) > len(COMPOUNDS)
    for row in rows:
        assert row.count('class="trace ') == 6 and 'class="band"' in row
        named = "Planted" in row
        assert bool(re.search(r'class="peaks reference matched" d="M', row)) == named
        assert bool(re.search(r'href="http://[\d.:]+/records/MSBNK-Planted', row)) == named


def test_a_report_needs_no_chromatogram_count_or_record(planted, tmp_path):
    def gone(accession):
        raise NotFoundError(accession)

    with network(tmp_path, library_records()) as served:
        settings = AlignmentSettings(), SearchSettings(), True, lambda *_: None
        whole = analyse(read_assay(planted[0]), GatewaySearcher(served.url), Network(), *settings)
    runs = [SampleRun(run.sample, run.file, run.abundance_unit) for run in whole.runs]
    bare = replace(whole, runs=runs, excerpts={0: whole.excerpts[0]})
    write_report(out := io.StringIO(), bare, [], gone)
    page = out.getvalue()
    assert 0 < page.count('class="overlay"') < page.count('class="bars"')
    assert "could not be fetched" in page and "None" not in page


def test_the_mztab_has_groups_means_and_scans(planted):
    _, areas, files = planted
    text = files["study.mztab"]
    metadata = mztab_metadata(text)
    assert metadata["study_variable[2]"] == "treated"
    assert metadata["study_variable[2]-assay_refs"] == "assay[4]|assay[5]|assay[6]"
    assert "search = identify" in metadata.values()
    first = MzTab(io.StringIO(text)).small_molecule_table.iloc[0]
    planted_mean = np.mean([areas[f"treated{n}"][0] for n in (1, 2, 3)])
    assert first["abundance_study_variable[2]"] == pytest.approx(planted_mean, rel=0.03)
    runs = {row["spectra_ref"].partition(":scan=")[0] for row in mztab_rows(text, "SME")}
    assert runs == {f"ms_run[{n}]" for n in range(1, 7)}
    assert {"MS:1001834", "MS:1002962"} <= assert_terms_allowed(text)


def test_metabolights_utils_reads_the_assay_and_the_assignments(planted):
    assay, areas, _ = planted
    table = Reader.get_assay_file_reader().read(assay, offset=0, limit=100)
    assert table.isa_table_file.table.data["Sample Name"] == list(areas)
    assert not table.parser_report.messages
    maf = Reader.get_assignment_file_reader().read(assay.parent / "out" / MAF, offset=0, limit=100)
    assert not maf.parser_report.messages and maf.isa_table_file.table.row_count == len(COMPOUNDS)
    fixed = shared("reference/mtbls_MS_maf_template_v1.0.tsv").read_text("utf-8").split()
    assert maf.isa_table_file.table.columns == [*fixed, *areas]


def test_without_ms1_it_says_what_it_used_and_a_score_means_a_search(run, tmp_path):
    assay, _ = plant_study(tmp_path, 1, without_ms1=("control1", "treated1"))
    files, messages = run(assay, "--score", "entropy")
    for text in (messages, files["study.mztab"], files["report.html"]):
        assert "summed MS2 fragment intensity" in text and "MS1 peak area" not in text
    assert 'class="overlay"' not in files["report.html"]
    assert "spectrum thumbnail" in files["report.html"]
    assert "score = entropy" in files["study.mztab"]
    rows = in_time(assignments(files))
    assert len(rows) == len(COMPOUNDS) and float(rows[0]["control1"]) > 3 * float(
        rows[0]["treated1"]
    )


def test_different_measures_are_not_averaged(run, tmp_path):
    files, messages = run(plant_study(tmp_path, 2, without_ms1=("control2",))[0], "--score", "nist")
    assert "leave out control2" in messages
    first = mztab_rows(files["study.mztab"], "SML")[0]
    assert first["abundance_study_variable[1]"] == first["abundance_assay[1]"] != "null"


def test_ions_align_only_if_their_spectra_agree_and_names_stay_text(run, tmp_path):
    assay, _ = plant_study(tmp_path, 1)
    for name, compound in (("control1", COMPOUNDS[0]), ("treated1", COMPOUNDS[1])):
        scans = [(30, compound.fragments, 250.1234), (31, compound.fragments, 300, "negative")]
        (tmp_path / "FILES" / f"{name}.mzML").write_text(mzml_text(scans), "utf-8")
    assay.write_text(assay.read_text("utf-8").replace("\ncontrol1", "\n=<img>"), "utf-8")
    files, messages = run(assay, "--score", "cosine")
    assert sorted(bool(row["'=<img>"]) for row in assignments(files)) == [False, True]
    assert "not positive (1)" in messages and "<img>" not in files["report.html"]
    assert "No feature was found in every sample" in files["report.html"]


def test_someone_elses_assignments_are_not_replaced(run, tmp_path):
    assay, _ = plant_study(tmp_path, 1)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / MAF).write_text("database_identifier\nCHEBI:1\n", "utf-8")
    with pytest.raises(InputError, match="massfed did not write"):
        run(assay)


def test_init_drafts_a_table_and_never_replaces_one(planted, tmp_path):
    files, draft = sorted(planted[0].parent.glob("FILES/*")), tmp_path / "a_new.txt"
    done = massfed("study", "init", *files, "-o", draft)
    assert "Fill in Parameter Value[Column model] (every row)" in done.stderr
    assert draft.read_text("utf-8").count("\tm_new_maf.tsv\n") == 6
    with pytest.raises(InputError, match="exists already"):
        CliRunner().invoke(init, [str(files[0]), "-o", str(draft)], catch_exceptions=False)
