import csv
import os

import pytest

from massfed.editor.profile import LabProfile, load_profile, save_profile
from massfed.records.reader import parse_record
from massfed.validation.validator import validate_text
from massfed_node.store.store import Store
from tests.support.builders import record_text
from tests.support.commands import massfed
from tests.support.shared_data import shared

LAB = LabProfile(
    contributor="Lab", authors="A Lab", license="CC0", instrument="Q9", instrument_type="ESI-QTOF"
)
LIBRARY = """\
NAME: Acetic acid
SMILES: CC(=O)O
PRECURSORMZ: 59.0139
IONMODE: Negative
Num Peaks: 1
59.0139 10

NAME: Glycine
SMILES: NCC(=O)O
PRECURSORMZ: 76.0393
Num Peaks: 1
30.0338 10

NAME: Mystery
PRECURSORMZ: 100
Num Peaks: 1
50 10
"""


@pytest.fixture
def new(tmp_path):
    def run(*arguments, **options):
        environment = os.environ | {"MASSFED_PROFILE": str(tmp_path / "lab.json")}
        return massfed("record", "new", *arguments, cwd=tmp_path, env=environment, **options)

    return run


def test_pasted_peaks_take_the_next_accession_and_the_lab_is_remembered(tmp_path, new):
    with Store(tmp_path / "lab.db", create=True) as store, store.write() as writer:
        for number in (6, 7):
            writer.put(parse_record(record_text(f"MSBNK-Lab-LA00000{number}")), writer.library("L"))
        writer.remove("MSBNK-Lab-LA000007")
    done = new(
        *("-", "--name=Glycine", "--structure=NCC(=O)O", "--adduct=[M+H]+", "--precursor-mz=98"),
        *("--contributor=Lab", "--authors=A Lab", "--license=cc0", "--instrument=Q9"),
        *("--instrument-type=ESI-QTOF", "--store=lab.db"),
        input="30.0338 100\n76.0393 5\n",
    )
    assert parse_record(done.stdout).accession == "MSBNK-Lab-LA000008"
    assert "[precursor-mismatch]" in done.stderr and "[M+Na]+" in done.stderr
    assert load_profile(tmp_path / "lab.json") == LAB


def test_a_library_is_reported_and_a_second_run_adds_only_what_was_missing(tmp_path, new):
    save_profile(LAB, tmp_path / "lab.json")
    (tmp_path / "lib.msp").write_text(LIBRARY, encoding="utf-8")

    def convert(*options):
        report = new("lib.msp", "-o", "out", *options, status=1).stdout.splitlines()
        return [(row["outcome"], row["lacks"]) for row in csv.DictReader(report, delimiter="\t")]

    assert convert() == [
        ("written", ""),
        ("not written", "ion_mode"),
        ("not written", "ion_mode, structure"),
    ]
    assert convert("--ion-mode=positive") == [
        ("already there", ""),
        ("written", ""),
        ("not written", "structure"),
    ]
    files = sorted((tmp_path / "out").iterdir())
    assert [parse_record(f.read_bytes()).ion_mode for f in files] == ["negative", "positive"]
    assert [validate_text(f.read_bytes(), f.name) for f in files] == [[], []]
    new("lib.msp", "-o", "elsewhere", status=1)
    assert [f.stem for f in (tmp_path / "elsewhere").iterdir()] == ["MSBNK-Lab-LA000003"]


def test_a_scan_of_a_real_run_is_suggested_and_brings_its_settings(tmp_path, new):
    save_profile(LAB, tmp_path / "lab.json")
    run = shared("queries/pestmix1_sciex_dda.mzML")
    compound = ("--name=Myclobutanil", "--structure=CCCCC(Cn1cncn1)(C#N)c1ccc(Cl)cc1")
    scan = new(run, *compound, status=1).stderr.split("--scan '")[1].split("'")[0]
    assert scan.endswith("cycle=678 experiment=3")
    made = parse_record(new(run, *compound, "--scan", scan).stdout)
    assert (made.value("AC$INSTRUMENT"), made.instrument_type) == ("TripleTOF 6600", "ESI-QTOF")
    assert (made.ms_type, made.ion_mode, round(made.retention_time)) == ("MS2", "positive", 449)
    assert " C7H6Cl+ " in made.text
