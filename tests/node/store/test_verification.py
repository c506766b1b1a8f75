"""Damage within a store: never passed off as sound, named by `node verify`, and repaired."""

import pytest

from massfed.errors import MassfedError
from massfed_node.store.editing import remove_records
from massfed_node.store.history import restore_record
from massfed_node.store.store import Store
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.commands import command
from tests.support.network import gateway, node
from tests.support.store_files import run_sql
from tests.support.waiting import wait_until

A1 = "MSBNK-Open-A1"
OF_A1 = f"WHERE id = (SELECT id FROM records WHERE accession = '{A1}')"
CHANGED_TEXT = f"UPDATE texts SET text = replace(text, 'Caffeine', 'Coffeine') {OF_A1}"


@pytest.mark.parametrize("damage", [CHANGED_TEXT, f"DELETE FROM texts {OF_A1}"])
def test_a_damaged_text_goes_nowhere_until_it_is_imported_again(path, tmp_path, damage):
    (tmp_path / "a1.txt").write_bytes(record_text(A1).encode())
    with node(path) as address, gateway({"lab": address}, tmp_path / "gateway") as served:
        run_sql(path, damage)
        refused = served.request(f"/api/v1/records/{A1}")
        assert refused.status == 503 and f"{A1} is damaged".encode() in refused.body
        assert served.request("/api/v1/records/MSBNK-Open-A2").status == 200
        for words in (["export", "-o"], ["export", "--to", "msp", "-o"], ["backup"]):
            error = command("node", words[0], path, *words[1:], tmp_path / "out.zip")[1]
            assert A1 in str(error) and "node verify" in str(error)
            assert not (tmp_path / "out.zip").exists()
        listing, error = command("node", "verify", path, "--repair")
        assert listing.startswith(f"{A1}: its text") and "FILE --library Open" in listing
        assert "1 fault" in str(error)

        assert "0 unchanged, 1 repaired" in command("node", "import", path, tmp_path / "a1.txt")[0]
        assert "1 unchanged in" in command("node", "import", path, tmp_path / "a1.txt")[0]
        assert served.request(f"/api/v1/records/{A1}").status == 200
    assert command("node", "verify", path) == (f"{path} is sound, with 3 live records\n", None)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (f"UPDATE records SET mz = intensity, name = 'X' {OF_A1}", f"{A1}: name, mz not as"),
        ("UPDATE records SET mz = intensity WHERE collection = 'merged'", "-MERGED_"),
        ("DELETE FROM records WHERE collection = 'merged'", "-MERGED_"),
        ("UPDATE libraries SET records = 7", "Open: the library's counts"),
        ("UPDATE libraries SET version = 'f'", "Open: the library's counts"),
    ],
)
def test_what_is_derived_is_checked_and_derived_again(path, damage, words):
    run_sql(path, damage)
    listing, error = command("node", "verify", path)
    assert words in listing and "--repair" in listing and isinstance(error, MassfedError)
    assert command("node", "verify", path, "--repair")[1] is None
    assert "is sound" in command("node", "verify", path)[0]


def test_a_repair_reaches_the_index_of_a_running_node(path, tmp_path):
    run_sql(path, f"UPDATE records SET name = 'Wrong' {OF_A1}")
    for snapshot in path.parent.glob("*.index/*.arrays"):
        snapshot.unlink()
    with node(path) as address, gateway({"lab": address}, tmp_path / "gateway") as served:

        def name():
            return served.ok("/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS})["hits"][0][
                "name"
            ]

        assert name() == "Wrong"
        command("node", "verify", path, "--repair")
        wait_until(lambda: name() == "Caffeine")


def test_a_broken_page_is_found(path):
    with Store(path) as store:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'texts'"
        (page,) = store.db.execute(query).fetchone()
    with path.open("rb+") as file:
        file.seek((page - 1) * 16384)
        file.write(b"\xff" * 100)
    listing, error = command("node", "verify", path)
    assert "node recover" in listing and isinstance(error, MassfedError)


def test_neither_deriving_nor_the_history_makes_a_damaged_text_sound(path):
    run_sql(path, f"{CHANGED_TEXT}; UPDATE meta SET value = '0' WHERE key = 'derivation'")
    with Store(path) as store:
        assert store.damaged("Open") == {A1}
        assert all(
            b"Coffeine" not in store.find(a).data for (a,) in store.live_rows("merged", "accession")
        )
        remove_records(store, [A1])
        with pytest.raises(MassfedError, match="is damaged"):
            restore_record(store, A1)
    assert command("node", "verify", path)[1] is None


def test_a_mirror_run_repairs_its_copy(path, tmp_path):
    copy = tmp_path / "copy.db"
    with node(path) as address:
        command("node", "mirror", copy, address)
        run_sql(copy, CHANGED_TEXT)
        assert "node mirror" in command("node", "verify", copy)[0]
        assert "1 repaired" in command("node", "mirror", copy, address)[0]
    assert command("node", "verify", copy)[1] is None
