"""A library that the registry does not list is left out, and its node goes on answering."""

from massfed_gateway.federation.registry import NodeEntry
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.commands import command
from tests.support.network import downstream, fill_store, gateway, node
from tests.support.statuses import QUERY, accessions, by_name, search
from tests.support.waiting import wait_until

LISTED = record_text("MSBNK-Old-1", [*CAFFEINE_PEAKS, (50.0, 10.0)])
NEW = [record_text(f"MSBNK-New-{n}", source_id=f"id{n}") for n in range(3)]


def assert_left_out(front):
    answer = search(front, limit=1)
    assert accessions(answer) == ["MSBNK-Old-1"] and answer["complete"]
    assert front.ok("/api/v1/search/records", {})["total"] == 1
    assert front.ok("/api/v1/statistics")["spectra"] == 1
    identified = front.ok("/api/v1/identify", QUERY | {"precursor_mz": 195.0877})
    assert identified["candidates"][0]["evidence"]["labs"] == ["Old"]
    assert {front.request(f"/api/v1/records/{a}").status for a in ("MSBNK-New-1", "id1")} == {404}
    answer = search(front, filters={"libraries": ["New"]})
    assert answer["complete"] and not answer["hits"]


def test_a_new_library_waits_from_the_very_next_search(tmp_path):
    with node(store := fill_store(tmp_path / "lab.db", [LISTED])) as address:
        entry = NodeEntry(name="lab", address=address, libraries=("old",), contributors=("old",))
        with (
            gateway([entry], tmp_path / "jobs") as front,
            downstream(tmp_path / "below", {"pub": front.url}) as below,
        ):
            fill_store(store, NEW)
            assert_left_out(front)
            assert_left_out(below)
            wait_until(lambda: by_name(front.ok("/api/v1/nodes"))["lab"]["waiting"] == ["New"])
            [info] = front.ok("/api/v1/nodes")["nodes"]
            assert (info["status"], info["records"], info["failures"]) == ("ok", 1, 0)
            assert b"left out until the operator allows it" in front.request("/network").body


def test_counts_follow_what_is_allowed(tmp_path):
    registry = tmp_path / "registry.toml"
    with node(fill_store(tmp_path / "lab.db", [LISTED, *NEW])) as address:
        registry.write_text(f'version = 1\n[nodes.lab]\naddress = "{address}"\nlibraries = ["Old"]')
        with (
            gateway([], tmp_path / "jobs", registry=registry) as front,
            downstream(tmp_path / "below", {"pub": front.url}) as below,
        ):

            def counts():
                return [each.ok("/api/v1/statistics")["spectra"] for each in (front, below)]

            assert counts() == [1, 1]
            command("gateway", "allow", registry, "lab", "New")
            wait_until(lambda: counts() == [4, 4], 20)
