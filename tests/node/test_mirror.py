import time

import pytest

from massfed.errors import MassfedError
from massfed_node.dispatch import dispatch
from massfed_node.engine import Engine
from massfed_node.handlers.call import Call
from massfed_node.mirror import mirror_libraries
from massfed_node.store.store import Store
from massfed_protos.node import GET_RECORDS
from tests.support.builders import random_records, record_text
from tests.support.commands import massfed
from tests.support.network import fill_store, node

TOKEN = "a-reader-token-for-tests"


def libraries(path):
    with Store(path) as store:
        return store.libraries()


def test_a_mirror_copies_a_library_and_then_only_its_changes(tmp_path):
    records = [record_text(f"MSBNK-Lab-L{number}") for number in range(5)]
    origin, copy = fill_store(tmp_path / "origin.db", records), tmp_path / "copy.db"
    fill_store(origin, [record_text("MSBNK-Secret-S1")], private=True)
    (tmp_path / "token").write_text(TOKEN)
    with node(origin, reader_token=TOKEN) as address:
        first = massfed("node", "mirror", copy, address).stdout
        assert first.endswith("5 added, 0 updated, 0 removed in Lab\n")
        with Store(origin) as store, store.write() as writer:
            writer.remove("MSBNK-Lab-L0")
        fill_store(origin, [record_text("MSBNK-Lab-L1", deprecated="2026-01-01 noisy")])
        second = massfed("node", "mirror", copy, address, "--reader-token-file", tmp_path / "token")
        assert second.stdout.endswith("1 added, 1 updated, 1 removed in Lab, Secret\n")
    assert libraries(copy) == libraries(origin)
    assert [(each.records, each.private) for each in libraries(copy)] == [(3, False), (1, True)]
    assert "cannot be reached" in massfed("node", "mirror", copy, address, status=1).stderr


@pytest.fixture
def origin(tmp_path):
    """A node's own handlers, with a hook on the records that it sends."""
    engine = Engine(fill_store(tmp_path / "origin.db", random_records(seed=4, count=30)))

    def call(rpc, request):
        context = Call(engine, reader=False, deadline=time.monotonic() + 60)
        reply = rpc.reply.FromString(dispatch(rpc, context, request.SerializeToString()))
        if rpc is GET_RECORDS:
            call.on_records(reply)
        return reply

    call.on_records = lambda reply: None
    yield call
    engine.close()


def test_manifests_are_paged_and_unchanged_records_are_not_fetched(tmp_path, origin, monkeypatch):
    monkeypatch.setattr("massfed_node.handlers.replication.PAGE_RECORDS", 4)
    fetched = []
    origin.on_records = lambda reply: fetched.extend(each.asked for each in reply.records)
    with Store(tmp_path / "copy.db", create=True) as store:
        assert mirror_libraries(store, origin).changes == {"added": 30}
        fill_store(tmp_path / "origin.db", [record_text("MSBNK-Alpha-NEW")])
        assert mirror_libraries(store, origin).changes == {"added": 1}
    assert fetched[30:] == ["MSBNK-Alpha-NEW"]


def test_a_text_that_fails_its_hash_leaves_the_store_as_it_was(tmp_path, origin):
    def alter_the_last(reply):
        if reply.records[-1].library == "Gamma":
            reply.records[-1].text += b"\n"

    origin.on_records = alter_the_last
    with Store(tmp_path / "copy.db", create=True) as store:
        with pytest.raises(MassfedError, match="does not match its content hash"):
            mirror_libraries(store, origin)
        assert store.libraries() == []


def test_a_library_of_ones_own_is_never_overwritten(tmp_path, origin):
    path = fill_store(tmp_path / "own.db", [record_text("MSBNK-Alpha-MINE")])
    with Store(path) as store:
        with pytest.raises(MassfedError, match="Alpha of its own"):
            mirror_libraries(store, origin)
        assert mirror_libraries(store, origin, ["beta"]).libraries == ["Beta"]
        assert store.find("MSBNK-Alpha-MINE")
