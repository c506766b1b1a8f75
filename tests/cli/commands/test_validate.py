import json
import zipfile

import pytest

from massfed.errors import InputError
from massfed.records.sources import record_files
from massfed.validation.fixed_files import save_fixed
from massfed.validation.fixes import fix_record
from massfed.validation.validator import validate_text
from tests.support.builders import record_text
from tests.support.commands import massfed
from tests.support.shared_data import LARGE_ARCHIVE, OLD_ARCHIVE, archive_files, shared

NAME = "MSBNK-TestLab-TL000001.txt"


def saved(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    return path


def test_warnings_alone_pass(tmp_path):
    path = saved(tmp_path / NAME, record_text(exact_mass="194.19"))
    assert massfed("validate", path).stdout.startswith(f"{path}:9: warning [average-mass] 194.19")


def test_json_of_an_archive_and_an_mztab_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(f"Lab/{NAME}", record_text(license="Free", compound_class=None))
    saved(tmp_path / "table", "MTD\tmzTab-version\t2.0.0-M\n")
    arguments = ("a.zip", "table", "--format", "json", "--ignore", "no-compound-class")
    report = json.loads(massfed("validate", *arguments, cwd=tmp_path, status=1).stdout)
    first, *rest = report["findings"]
    assert (first["code"], first["file"], first["line"]) == ("license", f"a.zip/Lab/{NAME}", 5)
    assert {found["file"] for found in rest} == {"table"}
    assert (report["files"], report["records"], report["counts"]["license"]) == (2, 1, 1)


def test_fix_writes_upgraded_copies_and_leaves_the_originals(tmp_path):
    old = record_text("TL000001", exact_mass="194.19", license="cc-by")
    path = saved(tmp_path / "in" / "TestLab" / "TL000001.txt", old)
    assert massfed("validate", "in", "--fix", cwd=tmp_path).stdout == ""
    assert (tmp_path / "mended" / "TestLab" / NAME).read_bytes() == record_text().encode()
    assert path.read_bytes() == old.encode()


def test_a_copy_never_replaces_a_file(tmp_path):
    path = saved(tmp_path / NAME, record_text(license="cc-by"))
    with pytest.raises(InputError, match="not overwritten"):
        save_fixed(next(record_files([path])), tmp_path, None)
    assert b"cc-by" in path.read_bytes()


def test_in_place_mends_splits_and_renames(tmp_path):
    saved(tmp_path / NAME, record_text(license="cc-by"))
    saved(tmp_path / "two.txt", record_text("TL000002") + record_text("TL000003"))
    for file in record_files([tmp_path]):
        save_fixed(file, None, "TestLab")
    accessions = [f"MSBNK-TestLab-TL00000{n}" for n in (1, 2, 3)]
    assert {path.name: path.read_bytes().decode() for path in tmp_path.iterdir()} == {
        f"{accession}.txt": record_text(accession) for accession in accessions
    }


def test_real_old_records_keep_nothing_that_was_called_fixable():
    for position, (name, data) in enumerate(archive_files(OLD_ARCHIVE)):
        if position % 12 == 0:
            mended = fix_record(data, name.split("/")[-2])
            assert mended.accession.startswith("MSBNK-")
            assert not [found for found in validate_text(mended.data) if found.fixable]


@pytest.mark.archive
def test_the_known_faults_of_the_large_archive():
    report = json.loads(massfed("validate", shared(LARGE_ARCHIVE), "--format=json").stdout)
    assert report["errors"] == 0
    assert {(found["accession"], found["code"]) for found in report["findings"]} >= {
        ("MSBNK-RIKEN-PR308347", "average-mass"),
        ("MSBNK-Waters-WA000138", "precursor-mismatch"),
        ("MSBNK-Fiocruz-FIO00829", "adduct-sign"),
        ("MSBNK-Athens_Univ-AU227006", "shared-spectrum"),
        ("MSBNK-Athens_Univ-AU226906", "shared-spectrum"),
    }
