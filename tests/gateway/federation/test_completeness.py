"""`complete` means that all libraries that should be were searched, in their current version."""

import shutil
from collections import Counter
from contextlib import ExitStack

import pytest

from massfed.errors import IncompleteAnswerError
from massfed_gateway.federation.registry import NodeEntry
from massfed_node.dispatch import HANDLERS
from massfed_node.snapshot.folder import index_folder
from massfed_node.store import editing
from massfed_node.store.store import Store
from massfed_protos.node import DESCRIBE
from massfed_protos.spectrum_search import SEARCH
from tests.support.builders import record_text
from tests.support.commands import command, massfed
from tests.support.network import fill_store, gateway, node
from tests.support.scripted import description, one_hit, scripted_node
from tests.support.statuses import QUERY, SEARCH_PATH, accessions, by_name, search
from tests.support.waiting import wait_until

LAB = [f"MSBNK-Lab-L{number}" for number in range(4)]
ANSWERS = ("ok", "skipped", "error")
FIND = "/api/v1/search/records"


@pytest.fixture
def origin(tmp_path):
    return fill_store(tmp_path / "origin.db", [*map(record_text, LAB), record_text("MSBNK-Two-T1")])


def port_of(address):
    return int(address.rpartition(":")[2])


def entry(*addresses, libraries=("Lab", "Two"), name="lab"):
    return NodeEntry(name=name, address=addresses[0], replicas=addresses[1:], libraries=libraries)


def mirror(path, address, *options):
    assert command("node", "mirror", path, address, *options)[1] is None
    return path


def remove(path, accession):
    with Store(path) as store:
        editing.remove_records(store, [accession])


def answered(front, **more):
    """The first answer after a node's return."""
    return wait_until(lambda: (a := search(front, **more))["nodes"][0]["status"] in ANSWERS and a)


@pytest.mark.parametrize("records", [[], ["MSBNK-Two-T1"]], ids=["empty", "wrong"])
def test_a_node_on_another_store_lacks_its_listed_libraries(origin, tmp_path, records):
    other = fill_store(tmp_path / "other.db", map(record_text, records))
    with ExitStack() as first, ExitStack() as rest:
        address = first.enter_context(node(origin))
        front = rest.enter_context(gateway([entry(address)], tmp_path / "g"))
        assert search(front)["complete"]
        first.close()
        rest.enter_context(node(other, port=port_of(address)))

        answer = answered(front)
        assert not answer["complete"] and accessions(answer) == records
        assert "Lab" in by_name(answer)["lab"]["lacking"]
        assert front.request(SEARCH_PATH, QUERY | {"strict": True}).status == 503
        assert front.request(f"/api/v1/records/{LAB[0]}").status == 503
        for path in (FIND, "/api/v1/statistics"):
            assert not front.ok(path, {})["complete"]
        assert search(front, filters={"libraries": ["two"]})["complete"] == bool(records)
        assert b"it lacks Lab" in front.request("/browse").body

        wait_until(lambda: front.request("/readyz").status == 200)
        shown, error = command("gateway", "status", "--gateway", front.url)
        assert isinstance(error, IncompleteAnswerError) and "lab: it lacks Lab" in shown
        registry = tmp_path / "registry.toml"
        table = f'address = "{address}"\nlibraries = ["Lab", "Two"]'
        registry.write_text(f"version = 1\n[nodes.lab]\n{table}")
        shown, error = command("gateway", "check", registry)
        assert error and "it lacks Lab" in shown and "the right store" in shown


def test_an_earlier_store_with_the_same_libraries_is_outdated(tmp_path):
    earlier = fill_store(tmp_path / "earlier.db", [record_text(LAB[0])])
    later = fill_store(tmp_path / "later.db", map(record_text, LAB))
    with ExitStack() as first, ExitStack() as rest:
        address = first.enter_context(node(later))
        front = rest.enter_context(gateway({"lab": address}, tmp_path / "g"))
        first.close()
        rest.enter_context(node(earlier, port=port_of(address)))
        assert by_name(answered(front))["lab"]["outdated"] == ["Lab"]
        fill_store(earlier, [record_text(LAB[1])])
        assert search(front)["complete"]


@pytest.mark.parametrize("origin_first", [True, False])
def test_a_lagging_mirror_is_used_only_when_it_is_all_that_is_left(origin, tmp_path, origin_first):
    with ExitStack() as of_origin, ExitStack() as rest:
        address = of_origin.enter_context(node(origin))
        copy = mirror(tmp_path / "copy.db", address)
        addresses = [address, rest.enter_context(node(copy))][:: 1 if origin_first else -1]
        with gateway([entry(*addresses)], tmp_path / "g") as front:
            remove(origin, LAB[0])
            for _ in range(6):
                page = front.ok(FIND, {})
                assert (page["total"], page["complete"]) == (4, True)
            [lagging] = by_name(front.ok("/api/v1/nodes"))["lab"]["failing_replicas"]
            assert lagging["reason"] == "it has an outdated copy of Lab"

            of_origin.close()
            page = front.ok(FIND, {})
            assert (page["total"], page["complete"]) == (5, False)
            assert by_name(page)["lab"]["outdated"] == ["Lab"]
            assert front.ok("/api/v1/statistics")["spectra"] == 5
            assert search(front, filters={"libraries": ["Two"]})["complete"]

        with gateway([entry(*addresses)], tmp_path / "g") as restarted:
            assert by_name(search(restarted))["lab"]["outdated"] == ["Lab"]
            with node(origin) as elsewhere:
                mirror(copy, elsewhere)
            assert search(restarted)["complete"]


def test_a_mirror_stands_in_for_an_origin_on_an_empty_store(origin, tmp_path):
    with ExitStack() as of_origin, ExitStack() as rest:
        address = of_origin.enter_context(node(origin))
        second = rest.enter_context(node(mirror(tmp_path / "copy.db", address)))
        front = rest.enter_context(gateway([entry(address, second)], tmp_path / "g"))
        remove(origin, LAB[0])
        assert search(front)["complete"]
        of_origin.close()
        rest.enter_context(node(fill_store(tmp_path / "empty.db", []), port=port_of(address)))
        wait_until(lambda: "it lacks" in str(front.ok("/api/v1/nodes")))
        answer = search(front)
        assert len(answer["hits"]) == 5 and by_name(answer)["lab"]["outdated"] == ["Lab"]


@pytest.mark.parametrize("libraries", [("Lab", "Two"), None])
def test_a_replica_that_lacks_a_library(origin, tmp_path, libraries):
    with ExitStack() as of_origin, ExitStack() as rest:
        address = of_origin.enter_context(node(origin))
        second = rest.enter_context(node(mirror(tmp_path / "c.db", address, "--library", "Two")))
        front = rest.enter_context(gateway([entry(second, address, libraries=libraries)], tmp_path))
        for _ in range(4):
            assert len((answer := search(front))["hits"]) == 5 and answer["complete"]
        of_origin.close()
        answer = search(front)
        assert accessions(answer) == ["MSBNK-Two-T1"] and not answer["complete"]
        assert by_name(answer)["lab"]["lacking"] == ["Lab"]


def test_what_the_origin_made_private_is_not_served_from_its_mirror(origin, tmp_path):
    with ExitStack() as of_origin, ExitStack() as rest:
        address = of_origin.enter_context(node(origin))
        second = rest.enter_context(node(mirror(tmp_path / "copy.db", address)))
        front = rest.enter_context(gateway([entry(second, address)], tmp_path / "g"))
        with Store(origin) as store:
            editing.set_private(store, "Lab", True)
        assert all(accessions(search(front)) == ["MSBNK-Two-T1"] for _ in range(4))
        of_origin.close()
        answer = search(front)
        assert answer["hits"] == [] and "withdrawn" in by_name(answer)["lab"]["reason"]


def test_a_mirror_that_is_a_node_of_its_own_is_compared_with_its_origin(origin, tmp_path):
    with node(origin) as address, node(mirror(tmp_path / "copy.db", address)) as second:
        entries = [entry(second, name="copy"), entry(address)]
        with gateway(entries, tmp_path / "g") as front:
            assert search(front)["complete"]
            remove(origin, LAB[0])
            assert by_name(search(front))["copy"]["outdated"] == ["Lab"]


def test_two_servers_of_one_store_share_the_calls(origin, tmp_path, monkeypatch):
    engines, handler = [], HANDLERS[SEARCH]

    def noting(call, request):
        engines.append(call.engine)
        return handler(call, request)

    monkeypatch.setitem(HANDLERS, SEARCH, noting)
    with (
        node(origin) as first,
        node(origin) as second,
        gateway([entry(first, second)], tmp_path / "g") as front,
    ):
        assert all(search(front)["complete"] for _ in range(6))
    assert sorted(Counter(engines).values()) == [3, 3]


def test_a_node_that_cannot_write_its_index_says_so(origin, tmp_path):
    (obstacle := index_folder(origin) / "unfinished").mkdir()
    with node(origin) as address, gateway({"lab": address}, tmp_path / "g") as front:
        (tmp_path / "new.txt").write_text(
            record_text("MSBNK-Lab-NEW") + record_text("MSBNK-Three-X")
        )
        massfed("node", "import", origin, tmp_path / "new.txt", status=1)
        answer = search(front)
        assert len(answer["hits"]) == 5 and not answer["complete"]
        assert by_name(answer)["lab"]["outdated"] == ["Lab", "Three"]
        assert search(front, filters={"libraries": ["Two"]})["complete"]
        assert "index is behind" in command("gateway", "status", "--gateway", front.url)[0]

        with Store(origin) as store:
            editing.remove_library(store, "Two")
            editing.set_private(store, "Three", True)
        answer = search(front)
        assert accessions(answer) == LAB and "Three" not in str(answer)

        shutil.rmtree(obstacle)
        assert len(wait_until(lambda: (a := search(front))["complete"] and a)["hits"]) == 5


def hide(path, library):
    with Store(path) as store:
        editing.set_private(store, library, True)


def test_a_copy_made_by_the_first_release_is_not_preferred_for_a_private_library(origin, tmp_path):
    with ExitStack() as of_origin, ExitStack() as rest:
        address = of_origin.enter_context(node(origin))
        with Store(copy := mirror(tmp_path / "copy.db", address)) as store, store.write():
            store.db.execute("UPDATE libraries SET origin_id = 'unknown', changed_ms = 0")
        second = rest.enter_context(node(copy))
        front = rest.enter_context(gateway([entry(address, second)], tmp_path / "g"))
        hide(origin, "Lab")
        assert all(accessions(search(front)) == ["MSBNK-Two-T1"] for _ in range(3))
        of_origin.close()
        assert search(front)["hits"] == []
        wait_until(lambda: "withdrawn" in by_name(front.ok("/api/v1/nodes"))["lab"]["reason"])
        [shown] = by_name(front.ok("/api/v1/nodes"))["lab"]["libraries"]
        assert shown["name"] == "Two"


def test_a_later_address_of_the_first_release_may_not_show_more_than_the_first(tmp_path):
    with scripted_node() as first, scripted_node() as second:
        first.script = {DESCRIBE: description("Two")}
        second.script = {DESCRIBE: description("Ill", "Two"), SEARCH: one_hit()}
        with gateway([entry(first.address, second.address, libraries=None)], tmp_path) as front:
            answer = search(front)
            assert answer["hits"] == [] and "withdrawn" in by_name(answer)["lab"]["reason"]


def test_a_withdrawn_library_stays_out_once_it_has_left_the_origins_entry(origin, tmp_path):
    with node(origin) as address:
        copy = mirror(tmp_path / "copy.db", address, "--library", "Lab")
        hide(origin, "Lab")
        with node(copy) as second:
            entries = [
                entry(second, name="copy", libraries=("Lab",)),
                entry(address, libraries=("Two",)),
            ]
            with gateway(entries, tmp_path / "g") as front:
                assert accessions(search(front)) == ["MSBNK-Two-T1"]


def test_a_backup_that_is_served_is_outdated_until_it_is_recovered(origin, tmp_path):
    backup = tmp_path / "backup.db"
    assert command("node", "backup", origin, backup)[1] is None
    remove(origin, LAB[0])
    with ExitStack() as serving, ExitStack() as rest:
        address = serving.enter_context(node(origin))
        front = rest.enter_context(gateway([entry(address)], tmp_path / "g"))
        serving.close()
        with node(backup, port=port_of(address)):
            assert by_name(answered(front))["lab"]["outdated"] == ["Lab"]
        warned = massfed("node", "recover", origin, "--from", backup).stderr
        assert "public, as in the backup: Lab, Two" in warned
        with node(origin, port=port_of(address)):
            assert answered(front)["complete"]
