"""`record new RUN --compounds TABLE`."""

import csv

import pytest

from massfed.editor.profile import LabProfile, save_profile
from massfed.records.reader import parse_record
from massfed.validation.validator import validate_text
from tests.support.commands import command
from tests.support.shared_data import ROOT, shared
from tests.support.standard_mix import CAFFEINE, SMILES, THEOBROMINE, THEOPHYLLINE, run_text

LAB = LabProfile(contributor="Lab", authors="A Lab", license="CC0", instrument_type="LC-ESI-QFT")


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("MASSFED_PROFILE", str(tmp_path / "profile.json"))
    monkeypatch.chdir(tmp_path)
    save_profile(LAB)
    (tmp_path / "run.mzML").write_text(run_text([CAFFEINE, THEOBROMINE, THEOPHYLLINE]), "utf-8")


def table(*arguments):
    output, failure = command(*arguments)
    assert failure is None or isinstance(failure, SystemExit), failure
    return list(csv.DictReader(output.splitlines(), delimiter="\t")), failure is None


@pytest.fixture
def new(tmp_path):
    def run(rows, *options):
        (tmp_path / "list.csv").write_text("\n".join(("Name,SMILES,RT,CAS", *rows)), "utf-8")
        report, done = table("record", "new", "run.mzML", "--compounds", "list.csv", *options)
        return [row["outcome"] for row in report], report, done

    return run


def test_doubts_wait_for_a_time_and_nothing_is_saved_twice(new, tmp_path):
    rows = [f"{name},{smiles}" for name, smiles in SMILES.items()]
    outcomes, report, done = new(
        [f"{rows[0]},,58-08-2", "Bad,C1", *rows[1:], "No,CCO"], "-o", "out"
    )
    assert outcomes == ["written", "bad row", "needs a choice", "needs a choice", "not found"]
    assert not done and "line 3, SMILES" in report[1]["remarks"]
    (path,) = (tmp_path / "out").iterdir()
    text = path.read_text("utf-8")
    assert not validate_text(text)
    for said in ("Mean of 5 scans", "REMOVE_PEAK 5 as noise", "CAS 58-08-2", "run: run.mzML"):
        assert said in text

    timed = [f"{row},{time}" for row, time in zip(rows, (40, 70, 130), strict=True)]
    options = ("--time-unit", "seconds", "-o", "out")
    assert new(timed, *options)[::2] == (["already there", "written", "written"], True)
    assert new(timed, *options)[0] == ["already there"] * 3
    records = [parse_record(each.read_bytes()) for each in sorted((tmp_path / "out").iterdir())]
    assert [each.name for each in records] == list(SMILES)

    # The times are swapped, so each spectrum is already there under the other name.
    outcomes, report, _ = new([f"{rows[1]},130", f"{rows[2]},70"], *options)
    assert outcomes == ["not written"] * 2 and "saved as Theophylline" in report[0]["remarks"]
    command("node", "import", "lab.db", "out")
    assert new(rows[:1], "--store", "lab.db", "-o", "other")[0] == ["already there"]


def test_without_a_folder_it_only_reports(new):
    assert new([f"Caffeine,{SMILES['Caffeine']}"])[::2] == (["found"], True)


@pytest.mark.parametrize("options", [("--name", "A"), ("--scan", "1"), ("--mz-tolerance", "nan")])
def test_options_that_make_no_sense_are_refused(tmp_path, options):
    (tmp_path / "list.csv").write_text(f"Name,SMILES\nA,{SMILES['Caffeine']}", "utf-8")
    output, failure = command("record", "new", "run.mzML", "--compounds", "list.csv", *options)
    assert failure and not output


def test_the_records_of_the_pesticide_run_identify_its_scans():
    run, pesticides = shared("queries/pestmix1_sciex_dda.mzML"), ROOT / "tests/fixtures"
    report, done = table(
        "record", "new", run, "--compounds", pesticides / "pesticide_mix.csv", "-o", "out"
    )
    assert done and [row["outcome"] for row in report] == ["written"] * 5
    command("node", "import", "lab.db", "out")
    tolerances = ("--tolerance", 0.01, "--precursor-tolerance", 0.02)
    hits, _ = table("search", run, "--store", "lab.db", "--format", "tsv", *tolerances)
    best = {hit["query_id"].split(" ", 2)[2]: hit for hit in hits if hit["rank"] == "1"}
    for scan, name in {
        "cycle=678 experiment=3": "Myclobutanil",
        "cycle=659 experiment=6": "Cyproconazole",
        "cycle=691 experiment=5": "Fluopicolide",
    }.items():
        assert best[scan]["name"] == name and float(best[scan]["score"]) > 0.9
    assert {hit["name"] for hit in best.values()} == {row["name"] for row in report}
