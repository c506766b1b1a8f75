"""`record new` on entries as other programs and libraries write them."""

import pytest
from click.testing import CliRunner

from massfed.editor.profile import LabProfile, save_profile
from massfed.records.reader import parse_record
from massfed_cli.commands.record import record as record_command
from tests.support.commands import command
from tests.support.shared_data import shared

LAB = LabProfile(
    contributor="Lab",
    authors="Ada Roe",
    license="CC0",
    instrument="maXis II",
    instrument_type="LC-ESI-QTOF",
)
GLYCINE = "NAME: Glycine\nSMILES: NCC(=O)O\nPRECURSORMZ: 76.0393\nPRECURSORTYPE: M+H\n"


@pytest.fixture
def new(tmp_path):
    """Run the command, and return its records, which MassBank must take, and all that it said."""

    def run(source, *options, lab=LAB, status=0):
        if isinstance(source, str):
            text, source = source, tmp_path / "entry.msp"
            source.write_text(f"{text}Num Peaks: 1\n30.0338 10\n", encoding="utf-8")
        profile, out = tmp_path / "lab.json", tmp_path / "out"
        save_profile(lab, profile)
        arguments = ("new", source, "--profile", profile, "-o", out, *options)
        done = CliRunner().invoke(record_command, list(map(str, arguments)))
        assert done.exit_code == status, done.output
        files = sorted(out.glob("*.txt"))
        if files:
            assert command("validate", out, "--for-massbank")[1] is None
        return [parse_record(each.read_bytes()) for each in files], done.stdout + done.stderr

    return run


def test_a_cation_is_its_own_ion(new):
    (record,), _ = new(shared("exports/nist_cat_adduct.msp"))
    assert (record.adduct, record.formula) == ("[M]+", "[C5H14NO]+")


def test_a_licence_is_understood_and_the_labs_authors_are_not_added_silently(new):
    records, said = new(shared("exports/mona_licence_wording.msp"))
    assert [each.license for each in records] == ["CC BY-NC-SA"] * 2
    assert "2 with the warning [other-source]" in said


@pytest.mark.parametrize("remembered", ["LC-ESI-QTOF", "GC-EI-Q"])
def test_the_entrys_analyser_wins_over_the_remembered_instrument(new, remembered):
    lab = LAB.updated(instrument_type=remembered)
    (record,), said = new(shared("exports/matchms_analyzer.mgf"), lab=lab)
    assert (record.instrument, record.instrument_type) == ("Thermo orbitrap", "ESI-FT")
    assert "ESI is assumed" in said and "ESI is assumed" in record.text


def test_a_peak_listed_twice_is_kept_once(new):
    compound = ("--name=Caffeine", "--formula=C8H10N4O2", "--adduct=M+H", "--ms-type=MS2")
    (record,), said = new(shared("exports/peak_listed_twice.txt"), *compound)
    assert record.intensity.tolist() == [240, 999, 600]
    assert "138.0662 is listed twice" in said


@pytest.mark.parametrize(
    ("mark", "lacks"),
    [
        ("SPECTRUMID: CCMSLIB00000001547", "--authors, --license, --instrument, --instrument-type"),
        ("COPYRIGHT: 2015 Other University", "--authors, --license, --instrument,"),
        ("PI: Bo Doe\nINSTRUMENT: LC-ESI-qTof", "--license."),
    ],
)
def test_someone_elses_entry_gets_nothing_remembered(new, mark, lacks):
    records, said = new(f"{GLYCINE}{mark}\n", status=1)
    assert not records and f"it lacks {lacks}" in said and "[other-source]" in said


def test_the_labs_own_entry_keeps_its_conditions(new):
    stated = "PI: Ada Roe\nRI: 1305.5\nCCS: 120.1\nCOLUMN: DB-5\nDERIVATIVE: 3 TMS\n"
    (record,), _ = new(GLYCINE + stated)
    assert (record.license, record.instrument) == ("CC0", "maXis II")
    kept = (record.retention_index, record.ccs, record.column, record.derivative)
    assert kept == (1305.5, 120.1, "DB-5", "3 TMS")


def test_a_name_without_an_accepted_spelling_makes_no_record(new):
    records, said = new(GLYCINE.replace("Glycine", "Gly=G"), status=1)
    assert not records and "'Gly=G' has '='" in said
