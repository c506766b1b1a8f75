import time
from itertools import pairwise
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from massfed.errors import MassfedError
from massfed.records.reader import parse_record
from massfed_node.dispatch import dispatch
from massfed_node.engine import Engine
from massfed_node.handlers.call import Call
from massfed_node.mirror import mirror_libraries
from massfed_node.mirror.origin import NodeOrigin
from massfed_node.store import editing
from massfed_node.store.store import Store
from massfed_protos.holdings import NO_DIGEST
from massfed_protos.node import DESCRIBE, GET_RECORDS
from tests.support.builders import random_records, record_text
from tests.support.commands import command, massfed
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
        context = Call(engine, call.reader, time.monotonic() + 60, NO_DIGEST)
        reply = rpc.reply.FromString(dispatch(rpc, context, request.SerializeToString()))
        if rpc is GET_RECORDS:
            call.on_records(reply)
        return reply

    call.reader, call.on_records = False, lambda reply: None
    yield call
    engine.close()


def test_manifests_are_paged_and_unchanged_records_are_not_fetched(tmp_path, origin, monkeypatch):
    monkeypatch.setattr("massfed_node.handlers.replication.PAGE_RECORDS", 4)
    fetched = []
    origin.on_records = lambda reply: fetched.extend(each.asked for each in reply.records)
    with Store(tmp_path / "copy.db", create=True) as store:
        assert mirror_libraries(store, NodeOrigin(origin)).changes == {"added": 30}
        fill_store(tmp_path / "origin.db", [record_text("MSBNK-Alpha-NEW")])
        assert mirror_libraries(store, NodeOrigin(origin)).changes == {"added": 1}
    assert fetched[30:] == ["MSBNK-Alpha-NEW"]


def test_a_text_that_fails_its_hash_leaves_the_store_as_it_was(tmp_path, origin):
    def alter_the_last(reply):
        if reply.records[-1].library == "Gamma":
            reply.records[-1].text += b"\n"

    origin.on_records = alter_the_last
    with Store(tmp_path / "copy.db", create=True) as store:
        with pytest.raises(MassfedError, match="does not match its content hash"):
            mirror_libraries(store, NodeOrigin(origin))
        assert store.libraries() == []


def test_a_library_of_ones_own_is_never_overwritten(tmp_path, origin):
    path = fill_store(tmp_path / "own.db", [record_text("MSBNK-Alpha-MINE")])
    with Store(path) as store:
        with pytest.raises(MassfedError, match="Alpha of its own"):
            mirror_libraries(store, NodeOrigin(origin))
        assert mirror_libraries(store, NodeOrigin(origin), ["beta"]).libraries == ["Beta"]
        assert store.find("MSBNK-Alpha-MINE")


def privacy(path):
    return {each.name: each.private for each in libraries(path)}


def set_private(path, name, private):
    with Store(path) as store:
        editing.set_private(store, name, private)


def mirror(path, origin, names=(), address="a:1"):
    """Mirror once, and return the names of the libraries that were hidden."""
    hidden = []
    with Store(path, create=True) as store:
        mirror_libraries(store, NodeOrigin(origin), names, address=address, on_hidden=hidden.extend)
    return hidden


def test_a_copy_records_its_origin_and_the_time_of_its_version(tmp_path):
    first = fill_store(tmp_path / "first.db", [record_text("MSBNK-Lab-L1")])
    stores = [first, tmp_path / "second.db", tmp_path / "third.db"]
    for source, copy in pairwise(stores):
        with node(source) as address:
            assert command("node", "mirror", copy, address)[1] is None
    with Store(first) as original, Store(stores[2]) as third:
        held = original.holdings()
        expected = replace(held.libraries["lab"], origin_id=held.store_id)
        assert third.holdings().libraries["lab"] == expected


@pytest.mark.parametrize("states_holdings", [True, False])
def test_a_stale_index_at_the_origin_hides_no_change(tmp_path, origin, states_holdings):
    def call(rpc, request):
        reply = origin(rpc, request)
        if rpc is DESCRIBE:
            del reply.libraries[:]
            reply.libraries.extend(stale.libraries)
            if not states_holdings:
                reply.ClearField("holdings")
        return reply

    stale, copy = origin(DESCRIBE, DESCRIBE.request()), tmp_path / "copy.db"
    mirror(copy, call)
    fill_store(tmp_path / "origin.db", [record_text("MSBNK-Alpha-NEW")])
    mirror(copy, call)
    assert libraries(copy) == libraries(tmp_path / "origin.db")


@pytest.mark.parametrize("names", [(), ["Alpha"], ["Beta"]])
def test_a_copy_goes_private_with_its_origin_and_comes_back(tmp_path, origin, names):
    source, copy = tmp_path / "origin.db", tmp_path / "copy.db"
    mirror(copy, origin)
    set_private(source, "Alpha", True)
    with Store(source) as store:
        editing.remove_library(store, "Gamma")
    assert [mirror(copy, origin, names) for _ in range(2)] == [["Alpha", "Gamma"], []]
    assert privacy(copy) == {"Alpha": True, "Beta": False, "Gamma": True}
    set_private(source, "Alpha", False)
    mirror(copy, origin)
    assert privacy(copy) == {"Alpha": False, "Beta": False, "Gamma": True}


def test_what_the_owner_made_private_stays_so(tmp_path, origin):
    source, copy = tmp_path / "origin.db", tmp_path / "copy.db"
    mirror(copy, origin)
    set_private(copy, "Alpha", True)
    for private in (True, False):
        set_private(source, "Alpha", private)
        set_private(source, "Beta", private)
        mirror(copy, origin)
        if private:
            set_private(copy, "Beta", True)
    assert privacy(copy) == {"Alpha": True, "Beta": True, "Gamma": False}


def test_only_copies_from_this_origin_or_an_unknown_one_are_hidden(tmp_path, origin):
    names = ("Own", "Other", "Old")
    copy = fill_store(tmp_path / "copy.db", [record_text(f"MSBNK-{name}-X1") for name in names])
    with Store(copy) as store, store.write() as writer:
        writer.mark_mirrored("Other", address="other:1")
        store.db.execute("UPDATE libraries SET origin_id = 'unknown' WHERE name = 'Old'")
    assert mirror(copy, origin) == ["Old"]
    set_private(tmp_path / "origin.db", "Alpha", True)
    assert mirror(copy, origin, address="moved:1") == ["Alpha"]


def test_hiding_waits_for_no_download_and_outlasts_a_failure(tmp_path, origin):
    def fail(reply):
        assert privacy(copy)["Alpha"]
        raise MassfedError("broken")

    source, copy = tmp_path / "origin.db", tmp_path / "copy.db"
    mirror(copy, origin)
    set_private(source, "Alpha", True)
    fill_store(source, [record_text("MSBNK-Beta-NEW")])
    origin.on_records = fail
    with pytest.raises(MassfedError, match="broken"):
        mirror(copy, origin)
    assert privacy(copy)["Alpha"]


def test_what_goes_private_during_a_download_is_never_published(tmp_path, origin):
    def hide(reply):
        if reply.records[0].library == "Gamma":
            set_private(tmp_path / "origin.db", "Alpha", True)

    origin.on_records = hide
    mirror(tmp_path / "copy.db", origin)
    assert privacy(tmp_path / "copy.db") == {"Beta": False, "Gamma": False}


@pytest.mark.parametrize("reader", [False, True])
def test_a_record_moved_to_a_private_library_leaves_the_public_copy(tmp_path, origin, reader):
    source, copy, origin.reader = tmp_path / "origin.db", tmp_path / "copy.db", reader
    mirror(copy, origin)
    with Store(source) as store, store.write() as writer:
        moved = writer.accessions("Beta")[0]
        writer.put(parse_record(store.find(moved).data), writer.library("Aside", private=True))
    mirror(copy, origin)
    with Store(copy) as store:
        assert store.find(moved, hidden={"Aside"}) is None
        assert bool(store.find(moved)) == reader == privacy(copy).get("Aside", False)


def test_records_follow_a_library_that_is_renamed(tmp_path, origin):
    source, copy = tmp_path / "origin.db", tmp_path / "copy.db"
    mirror(copy, origin)
    with Store(source) as store, store.write() as writer:
        for accession in writer.accessions("Beta"):
            writer.put(parse_record(store.find(accession).data), "Delta")
        writer.remove_library("Beta")
    assert mirror(copy, origin) == ["Beta"]
    assert [each for each in libraries(copy) if each.records] == libraries(source)


def test_the_store_can_be_written_during_a_download_and_is_checked_again(tmp_path, origin):
    def edit_the_copy(reply):
        origin.on_records = lambda reply: fetched.extend(each.asked for each in reply.records)
        with Store(copy) as store, store.write() as writer:
            removed.append(writer.accessions("Alpha")[0])
            writer.remove(removed[0])

    source, copy, fetched, removed = tmp_path / "origin.db", tmp_path / "copy.db", [], []
    mirror(copy, origin)
    fill_store(source, [record_text("MSBNK-Alpha-NEW")])
    origin.on_records = edit_the_copy
    mirror(copy, origin)
    assert libraries(copy) == libraries(source) and fetched == removed


def test_fetches_follow_the_speed_of_the_link(tmp_path, origin, monkeypatch):
    def take_two_seconds_a_record(reply):
        sizes.append(len(reply.records))
        clock.now += 2 * len(reply.records)

    sizes, clock = [], SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr("massfed_node.mirror.origin.time", clock)
    origin.on_records = take_two_seconds_a_record
    mirror(tmp_path / "copy.db", origin)
    assert sum(sizes) == 30 and max(sizes[1:]) == 2


def test_a_damaged_text_is_fetched_again(tmp_path, origin):
    mirror(copy := tmp_path / "copy.db", origin)
    with Store(copy) as store:
        with store.write():
            store.db.execute("UPDATE texts SET text = x'00' WHERE id = 1")
        assert mirror_libraries(store, NodeOrigin(origin)).changes == {"repaired": 1}
        assert not mirror_libraries(store, NodeOrigin(origin)).changes
