import shutil
import struct
import sys
import threading

import pytest

from massfed.records.sources import RecordFile
from massfed_node.engine import Engine
from massfed_node.snapshot.folder import index_folder
from massfed_node.store.importing import import_files
from massfed_node.store.store import Store
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.network import fill_store, gateway, network, node
from tests.support.waiting import wait_until


def names(gateway):
    answer = gateway.ok("/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS, "limit": 100})
    assert answer["complete"]
    return [hit["name"] for hit in answer["hits"]]


def edition(name, count=40):
    return [record_text(f"MSBNK-Lab-L{number}", name=name) for number in range(count)]


def test_the_search_after_an_import_sees_it_and_none_sees_a_mix(tmp_path):
    with network(tmp_path, edition("0")) as served:
        seen, done = [], threading.Event()

        def search_without_pause():
            while not done.is_set():
                seen.append(names(served))

        searcher = threading.Thread(target=search_without_pause)
        searcher.start()
        try:
            for number in range(1, 5):
                fill_store(tmp_path / "node1.db", edition(str(number)))
                assert names(served) == [str(number)] * 40
        finally:
            done.set()
            searcher.join()
    assert len({each[0] for each in seen}) > 1
    assert all(each == [each[0]] * 40 for each in seen)


def test_a_node_builds_the_index_if_the_importer_did_not(tmp_path):
    with network(tmp_path, edition("old", 1)) as served:
        with Store(tmp_path / "node1.db") as store:
            import_files(store, [RecordFile("new.txt", None, edition("new", 1)[0].encode())])
        wait_until(lambda: names(served) == ["new"])


def test_making_a_library_private_takes_effect_at_once(tmp_path):
    with network(tmp_path, edition("secret", 1)) as served:
        with Store(tmp_path / "node1.db") as store, store.write() as writer:
            writer.set_private("Lab", True)
        assert names(served) == []
        assert served.request("/api/v1/records/MSBNK-Lab-L0").status == 404


def change_a_peak(path):
    mz = struct.pack("<d", CAFFEINE_PEAKS[0][0])
    path.write_bytes(path.read_bytes().replace(mz, struct.pack("<d", 99.0), 1) or b"x")


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.mark.parametrize(
    "damage",
    [change_a_peak, cut_in_half, lambda path: path.write_bytes(b""), lambda path: path.unlink()],
)
@pytest.mark.parametrize("pattern", ["*.arrays", "lock"])
def test_a_damaged_index_is_rebuilt(tmp_path, pattern, damage):
    store = fill_store(tmp_path / "store.db", edition("Caffeine", 1))
    (path,) = index_folder(store).glob(pattern)
    damage(path)
    engine = Engine(store)
    table = engine.view(reader=False).snapshot.collections["measured"].parts.base.catalogue.table
    assert table.mz.tolist() == [mz for mz, _ in CAFFEINE_PEAKS]
    engine.close()


def test_a_stale_index_is_rebuilt(tmp_path):
    store = fill_store(tmp_path / "store.db", edition("old", 1))
    shutil.copytree(index_folder(store), tmp_path / "stale")
    fill_store(store, edition("new", 1))
    shutil.rmtree(index_folder(store))
    shutil.copytree(tmp_path / "stale", index_folder(store))
    with node(store) as address, gateway({"lab": address}, tmp_path / "gateway") as served:
        assert names(served) == ["new"]


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
def test_a_store_that_is_deleted_and_made_anew_is_followed(tmp_path):
    with network(tmp_path, edition("old", 1)) as served:
        assert names(served) == ["old"]
        for suffix in ("", "-wal", "-shm"):
            (tmp_path / f"node1.db{suffix}").unlink(missing_ok=True)
        fill_store(tmp_path / "node1.db", edition("new", 1))
        wait_until(lambda: names(served) == ["new"])
        fill_store(tmp_path / "node1.db", edition("newer", 1))
        assert names(served) == ["newer"]
