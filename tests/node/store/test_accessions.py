"""Merged records' names take no part in numbering, and records saved under such names work."""

import zipfile

from massfed.editor.folder import RecordFolder
from massfed.editor.numbering import (
    has_lost_count,
    issued_accessions,
    next_accession,
    remember_issued,
)
from massfed_node.store.accessions import taken_accessions
from massfed_node.store.editing import remove_records
from massfed_node.store.store import Store
from tests.support.builders import record_text
from tests.support.commands import command
from tests.support.network import fill_store, gateway, node

MISNAMED = "MSBNK-Open-MERGED_56C5ED977377F5"


def test_no_merged_name_counts_in_a_store_its_history_or_a_folder(store, tmp_path):
    assert not any("MERGED_" in each for each in taken_accessions(store))
    fill_store(store.path, [record_text(MISNAMED), record_text(f"{MISNAMED}9")])
    remove_records(store, [f"{MISNAMED}9"])
    (tmp_path / "records").mkdir()
    (tmp_path / "records" / f"{MISNAMED}.txt").write_text(record_text(MISNAMED))
    folder = RecordFolder(tmp_path / "records", "Open", taken_accessions(store))
    assert folder.next_accession == "MSBNK-Open-A3" and not folder.has_lost_count


def test_the_counter_heals(tmp_path, monkeypatch):
    monkeypatch.setenv("MASSFED_PROFILE", str(tmp_path / "profile.json"))
    (tmp_path / "last-accessions.txt").write_text(f"{MISNAMED}\nMSBNK-Other-OT7\n")
    assert has_lost_count("Open", issued_accessions())
    remember_issued(next_accession("Open", ["MSBNK-Open-A2", *issued_accessions()]))
    assert issued_accessions() == ["MSBNK-Open-A3", "MSBNK-Other-OT7"]


def test_a_record_with_the_very_name_of_a_merged_one_works(store, tmp_path):
    name, copy = min(store.live_rows("merged", "accession"))[0], tmp_path / "copy.db"
    text = record_text(name, [(77.0, 5)], name="Namesake")
    fill_store(store.path, [text])
    with node(store.path) as address, gateway({"lab": address}, tmp_path / "gateway") as served:
        (hit,) = served.ok("/api/v1/search/spectrum", {"peaks": [(77.0, 5)]})["hits"]
        assert hit["accession"] == name
        assert served.ok(f"/api/v1/records/{name}")["name"] == "Namesake"
        assert command("node", "mirror", copy, address)[1] is None
    command("node", "export", copy, "-o", tmp_path / "all.zip")
    assert zipfile.ZipFile(tmp_path / "all.zip").read(f"Open/{name}.txt") == text.encode()
    assert command("node", "verify", copy)[1] is None
    with Store(copy) as mirrored:
        remove_records(mirrored, [name])
        assert b"not a measurement" in mirrored.find(name).data
