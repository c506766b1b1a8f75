"""`massfed node mirror` through a gateway, whose nodes share libraries, lie and go down."""

from contextlib import ExitStack

import pytest

from massfed.errors import IncompleteAnswerError, InputError, NotFoundError
from massfed_gateway.federation.registry import NodeEntry, UpstreamEntry
from massfed_node.handlers import fetch
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store import editing
from massfed_node.store.store import Store
from tests.support.builders import random_records, record_text
from tests.support.commands import command
from tests.support.network import fill_store, gateway, network, node, running
from tests.support.slow_link import slow_link
from tests.support.waiting import wait_until

TOKEN = "an-access-token-for-tests"


def records(*names):
    return [record_text(f"MSBNK-{name}") for name in names]


class World:
    """A gateway over nodes that can be stopped, and a store that mirrors it."""

    def __init__(self, folder, stack):
        self.folder, self.copy, self._stack = folder, folder / "copy.db", stack
        self._nodes, self.addresses = {}, {}

    def add(self, name, *accessions):
        if accessions:
            self.fill(name, *accessions)
        self._nodes[name] = self._stack.enter_context(ExitStack())
        self.addresses[name] = self._nodes[name].enter_context(node(self.folder / f"{name}.db"))

    def fill(self, name, *accessions):
        fill_store(self.folder / f"{name}.db", records(*accessions))

    def open(self):
        self.gateway = self._stack.enter_context(gateway(self.addresses, self.folder / "gateway"))

    def stop(self, name):
        self._nodes[name].close()
        searcher = self.gateway.searcher
        wait_until(lambda: any(n.name == name and n.status != "ok" for n in searcher.nodes().nodes))

    def set_private(self, name, library, private=True):
        with Store(self.folder / f"{name}.db") as store:
            editing.set_private(store, library, private)
        update_snapshot(self.folder / f"{name}.db")

    def mirror(self, *options):
        self.shown, error = command("node", "mirror", self.copy, self.gateway.url, *options)
        return error

    def public(self):
        with Store(self.copy) as store:
            names = [each.name for each in store.libraries() if not each.private]
            return [a.removeprefix("MSBNK-") for name in names for a, _ in store.manifest(name)]


@pytest.fixture
def world(tmp_path, monkeypatch):
    monkeypatch.setattr("massfed_node.mirror.origin.RETRY_PAUSES", ())
    with ExitStack() as stack:
        yield World(tmp_path, stack)


def test_all_nodes_are_copied_and_then_their_changes(world):
    world.add("a", "One-1", "Same-1", "Split-1", "Split-3", "Split-4")
    world.add("b", "Two-1", "Same-1", "Split-2", "Split-3", "Split-5")
    world.open()
    assert world.mirror("--library", "two") is None and world.public() == ["Two-1"]
    assert isinstance(world.mirror("--library", "Three"), NotFoundError)
    assert world.mirror() is None and "7 added" in world.shown
    assert world.mirror() is None and "0 added, 0 updated, 0 removed" in world.shown
    world.fill("b", "Same-2")
    world.set_private("a", "One")
    world.set_private("b", "Split")
    assert world.mirror() is None
    assert world.public() == ["Same-1", "Same-2", "Split-1", "Split-3", "Split-4", "Two-1"]
    world.set_private("a", "One", False)
    assert world.mirror() is None and "One-1" in world.public()


def test_a_node_that_is_down_has_withdrawn_nothing_and_hides_no_withdrawal(world):
    world.add("a", "One-1", "Gone-1", "Split-1", "Same-1")
    world.add("b", "Two-1", "Split-2", "Same-1")
    world.open()
    assert world.mirror() is None
    world.stop("b")
    world.fill("a", "One-2", "Split-3", "Same-2")
    world.set_private("a", "Gone")
    expected = ["One-1", "One-2", "Same-1", "Same-2", "Split-1", "Split-2", "Two-1"]
    error = world.mirror()
    assert isinstance(error, IncompleteAnswerError) and "/b (unavailable" in str(error)
    assert str(error).endswith("for that reason: Split, Two") and world.public() == expected
    # A gateway that has just started does not know what the node held.
    world.open()
    assert isinstance(world.mirror(), IncompleteAnswerError) and world.public() == expected
    world.set_private("a", "Split")
    assert world.mirror() and world.public() == [a for a in expected if "Split" not in a]


def test_a_first_run_takes_no_part_of_a_split_library_for_the_whole(world):
    world.add("a", "Split-1", "Same-1")
    world.add("b", "Split-2", "Same-1")
    world.open()
    world.stop("a")
    assert str(world.mirror()).endswith("reason: Split") and world.public() == ["Same-1"]


def test_an_outdated_mirror_among_the_nodes_brings_nothing_back(world):
    world.add("origin", "Lab-1", "Lab-2", "Gone-1")
    command("node", "mirror", world.folder / "behind.db", world.addresses["origin"])
    world.add("behind")
    with Store(world.folder / "origin.db") as store, store.write() as writer:
        writer.remove("MSBNK-Lab-2")
    world.open()
    world.mirror()
    assert world.public() == ["Gone-1", "Lab-1"]
    world.set_private("origin", "Gone")
    world.mirror()
    assert world.public() == ["Lab-1"]
    world.stop("origin")
    assert isinstance(world.mirror(), IncompleteAnswerError) and world.public() == ["Lab-1"]


def test_a_node_that_sends_other_texts_is_left_out(world, monkeypatch):
    def forged(find, asked, hidden):
        found = find(asked, hidden)
        return found._replace(data=found.data + b" ") if "Bad" in asked else found

    monkeypatch.setattr(fetch, "_look_up", forged)
    world.add("a", "Bad-1")
    world.add("b", "Good-1")
    world.open()
    assert "does not match its content hash" in str(world.mirror())
    assert world.public() == ["Good-1"]


def test_two_texts_of_one_accession_are_warned_of(world, monkeypatch):
    monkeypatch.setattr("massfed_cli.commands.node.mirror.warn", (warnings := []).append)
    world.add("a", "Lab-1")
    fill_store(world.folder / "b.db", [record_text("MSBNK-Lab-1", name="Theine")])
    world.add("b")
    world.open()
    assert world.mirror() is None and "different texts for 1 accession of Lab" in warnings[0]


def test_with_tls_and_a_token_behind_another_gateway(world, tmp_path, monkeypatch):
    world.add("a", "Far-1")
    world.open()
    store = fill_store(tmp_path / "lab.db", records("Near-1"))
    fill_store(store, records("Secret-1"), private=True)
    command("node", "certificate", tmp_path)
    crt, key, token = (tmp_path / f"node.{kind}" for kind in ("crt", "key", "token"))
    settings = {"https": (crt, key), "access_token_file": token}
    with node(store, reader_token=TOKEN) as address:
        entries = [
            NodeEntry(name="lab", address=address, reader_token=TOKEN),
            UpstreamEntry(name="far", url=world.gateway.url),
        ]
        with gateway(entries, tmp_path / "front", **settings) as world.gateway:
            assert "not trusted" in str(world.mirror())
            assert "access token" in str(world.mirror("--trust", crt))
            assert isinstance(world.mirror("--reader-token-file", token), InputError)
            assert world.mirror("--trust", crt, "--token-file", token) is None
            monkeypatch.setenv("MASSFED_TOKEN", token.read_text())
            assert world.mirror("--trust", crt) is None
    with Store(world.copy) as copy:
        assert [each.name for each in copy.libraries()] == ["Far", "Near"]


def test_a_link_that_keeps_breaking_still_gives_a_copy(tmp_path, monkeypatch):
    monkeypatch.setattr("massfed_node.mirror.origin.RETRY_PAUSES", (0.01, 0.01, 0.01))
    with (
        network(tmp_path, random_records(seed=4, count=150)) as front,
        running(slow_link(front.url.removeprefix("http://"), cut_after=25_000)) as poor,
    ):
        shown, error = command("node", "mirror", tmp_path / "copy.db", f"http://{poor}")
    assert error is None and "150 added" in shown
