import sys
from pathlib import Path

import msgspec
import pytest
from click.testing import CliRunner

from massfed.api.record_search import RecordQuery
from massfed.errors import InputError
from massfed_cli.main import massfed as commands
from massfed_cli.options.connection import Sources, connect
from massfed_cli.record_sources import open_sources
from tests.support.archives import write_archive
from tests.support.builders import record_text
from tests.support.commands import massfed
from tests.support.network import fill_store


def test_import_lists_faults_and_takes_the_rest_on_request(tmp_path):
    files = {"A/1.txt": record_text("A1"), "A/2.txt": record_text("A2")[:-30], "B/3.txt": ""}
    archive, store = write_archive(tmp_path / "records.zip", files), tmp_path / "lab.db"
    refused = massfed("node", "import", store, archive, status=1).stderr
    assert "records.zip/A/2.txt, line 24" in refused and "B/3.txt: the file is empty" in refused
    taken = massfed("node", "import", store, archive, "--skip-invalid")
    assert taken.stdout == f"{store}: 1 added, 0 updated, 0 unchanged, 2 skipped in A\n"


def test_a_missing_path_is_named_and_makes_no_store(tmp_path):
    done = massfed("node", "import", tmp_path / "lab.db", tmp_path / "nowhere", status=1)
    assert "nowhere: No such file" in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse these names")
@pytest.mark.parametrize("name", [":memory:", "file:lab.db", "caf\udce9.db"])
def test_a_store_may_have_any_file_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with connect(Sources(stores=[fill_store(Path(name), [record_text()])])) as (searcher, _):
        assert b"Caffeine" in msgspec.json.encode(searcher.search_records(RecordQuery()))
    assert (tmp_path / name).is_file()


def test_a_record_that_replaces_another_compound_is_named(tmp_path):
    store = fill_store(tmp_path / "lab.db", [record_text("A1"), record_text("A2")])
    phenol = record_text("A1", name="Phenol", inchikey="ISWSIDIOOBJBQZ-UHFFFAOYSA-N")
    files = {"1.txt": phenol, "2.txt": record_text("A2", energy="30 eV")}
    done = massfed("node", "import", store, write_archive(tmp_path / "more", files))
    assert "another compound or library: A1. " in done.stderr and "2 updated" in done.stdout


def test_a_raw_run_is_pointed_to_the_command_for_it(tmp_path):
    (tmp_path / "run.mzML").write_text("<mzML></mzML>", encoding="utf-8")
    with pytest.raises(InputError, match="massfed record new"):
        open_sources([tmp_path / "run.mzML"])


def test_making_a_public_library_private_is_said_with_its_undoing(path, tmp_path):
    (tmp_path / "new.txt").write_text(record_text("MSBNK-Open-A3") + record_text("MSBNK-New-N1"))
    arguments = ["node", "import", str(path), str(tmp_path / "new.txt"), "--private"]
    first, second = (CliRunner().invoke(commands, arguments).stderr for _ in range(2))
    (warning,) = (line for line in first.splitlines() if line.startswith("Warning"))
    assert "library Open was public and is now private, with the 2 records" in warning
    assert warning.endswith(f"massfed node library {path} Open --public")
    assert "Warning" not in second
