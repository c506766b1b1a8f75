"""Who is let in, who is refused and why, and what answers say meanwhile."""

import json
import shutil
from contextlib import ExitStack

import pytest
from msgspec.structs import replace

from massfed.errors import InputError
from massfed_gateway.joining import route
from massfed_node.joining.folder import GatewayFolder
from massfed_node.joining.greeting import accept_invitation, greet
from massfed_protos.joining.credential import Credential
from massfed_protos.joining.invitation import Invitation, parse_invitation
from massfed_protos.joining.messages import RefusedError
from tests.support.builders import record_text
from tests.support.commands import command, massfed
from tests.support.joining import joined_gateway, joined_node, states
from tests.support.network import fill_store, run
from tests.support.statuses import QUERY, SEARCH_PATH
from tests.support.waiting import wait_until


def search(front):
    """Whether the answer is complete, its hits, and each node's status."""
    answer = front.ok(SEARCH_PATH, QUERY)
    hits = sorted(hit["accession"] for hit in answer["hits"])
    return answer["complete"], hits, [node["status"] for node in answer["nodes"]]


FOUND = True, ["MSBNK-Lab-A1"], ["ok"]
AWAY = False, [], ["unavailable"]


def refusal(credential):
    async def attempt():
        async with greet(credential):
            pass

    with pytest.raises(RefusedError) as refused:
        run(attempt())
    return str(refused.value)


def test_from_an_empty_registry_to_a_revoked_node_and_back(site, store):
    site.registry.write_text("version = 1\n")
    fill_store(store, [record_text("MSBNK-Lab-S1")], library="Secret", private=True)
    with site.serve() as front:
        assert search(front) == (True, [], [])
        invitation = site.invite(libraries=["*"])
        wait_until(lambda: search(front) == (True, [], ["skipped"]))
        assert command("gateway", "status", "--gateway", site.url)[1] is None
        assert "has not joined yet" in command("gateway", "check", site.registry)[0]

        with joined_node(store, invitation, reader_token="r" * 16) as node:
            assert node.address is None and search(front) == FOUND
            assert "Lab; records: 1" in command("gateway", "check", site.registry)[0]
        wait_until(lambda: search(front) == AWAY)
        printed, failure = command("gateway", "check", site.registry)
        assert failure and "has joined, but is not connected" in printed

        with joined_node(store) as node:
            command("gateway", "revoke", site.registry, "lab")
            wait_until(lambda: states(node) == ["refused"])
            assert "revoked this node's credential" in node.dialer.statuses[0][1].reason
            wait_until(lambda: search(front) == (True, [], []))

            run(accept_invitation(GatewayFolder(store), site.invite()))
            wait_until(lambda: states(node) == ["connected"])
            assert search(front) == FOUND


def test_each_refusal_names_its_cause(site, other_site, store, monkeypatch):
    monkeypatch.setattr(route, "RELOAD_SECONDS", 0)
    used, expired = site.invite("used"), site.invite("late", days=-1)
    revoked, replaced = site.invite("gone"), site.invite("twice")
    site.invite("twice")
    command("gateway", "revoke", site.registry, "gone")
    causes = {
        used: "already been used",
        expired: "expired on",
        revoked: "has revoked the invitation",
        replaced: "replaced by a newer invitation",
        other_site.invite(url=site.url): "not the gateway that made the invitation",
    }
    stranger = GatewayFolder(site.folder / "stranger.db")
    with site.serve(), joined_node(store, used):
        for invitation, cause in causes.items():
            with pytest.raises(InputError, match=cause):
                run(accept_invitation(stranger, invitation))
        assert stranger.files() == []
        [credential] = GatewayFolder(store).credentials()
        assert "altered" in refusal(replace(credential, secret_key=bytes(32)))


def test_what_the_gateway_stores_lets_nobody_join(site, store):
    used, unused = site.invite("used"), parse_invitation(site.invite("unused"))
    with site.serve(), joined_node(store, used):
        own = Credential.of(Invitation(unused.url, unused.pin))
        assert "altered" in refusal(replace(own, invitation=unused.public_key))
    kept = b"".join(file.read_bytes() for file in site.folder.rglob("*") if file.is_file())
    [file] = GatewayFolder(store).files()
    secrets = [json.loads(file.read_text())["secret_key"], used[65:85], unused.secret.hex()]
    assert not any(secret.encode() in kept for secret in secrets)
    assert used[65:85] not in file.read_text()


def test_a_lost_welcome_and_a_lost_data_folder_lock_nobody_out(site, store):
    invitation = site.invite()

    async def lose_the_welcome():
        async with greet(await accept_invitation(GatewayFolder(store), invitation)):
            pass

    with site.serve():
        run(lose_the_welcome())
    site.registry.write_text(site.registry.read_text().replace("expires = 2", "expires = 1"))
    with ExitStack() as stack:
        with site.serve() as front:
            assert search(front) == AWAY
            stack.enter_context(joined_node(store, invitation))
        with site.serve(data="new") as front:
            wait_until(lambda: search(front) == FOUND)


def test_a_lab_that_lost_its_credential_is_missed_until_it_has_joined_again(site, store):
    invitation = site.invite()
    with site.serve(), joined_node(store, invitation):
        shutil.rmtree(GatewayFolder(store).path, ignore_errors=True)
    invitation = command("gateway", "invite", site.registry, "lab")[0]
    with site.serve() as front:
        assert search(front) == AWAY
        with joined_node(store, invitation):
            assert search(front) == FOUND


def test_a_copy_of_a_connected_node_does_not_displace_it(site, store, tmp_path):
    invitation = site.invite()
    copy = fill_store(tmp_path / "copy.db", [record_text("MSBNK-Lab-B1")])
    with site.serve() as front, joined_node(store, invitation):
        shutil.copytree(GatewayFolder(store).path, GatewayFolder(copy).path)
        with joined_node(copy, wait=False) as twin:
            wait_until(lambda: "another node" in twin.dialer.statuses[0][1].reason)
            assert search(front) == FOUND


def test_a_node_joins_two_gateways_and_leaves_one(site, other_site, store):
    invitations = site.invite(), other_site.invite()
    with (
        site.serve() as first,
        other_site.serve(access_tokens=("t" * 16,)) as second,
        joined_node(store, invitations[0]) as node,
    ):
        run(accept_invitation(GatewayFolder(store), invitations[1]))
        wait_until(lambda: states(node) == ["connected"] * 2)
        assert second.request("/api/v1/nodes").status == 401
        assert "say which" in str(command("node", "leave", store)[1])
        command("node", "leave", store, site.url + "/")
        wait_until(lambda: search(first) == AWAY)
        wait_until(lambda: [url for url, _ in node.dialer.statuses] == [other_site.url])


def test_large_requests_and_replies_arrive_whole(tmp_path):
    texts = [record_text(f"MSBNK-Lab-A{n}") for n in range(300)]
    peaks = [[50 + n / 7, 1] for n in range(2000)]
    with joined_gateway(tmp_path, {"lab": fill_store(tmp_path / "lab.db", texts)}) as front:
        assert len(front.ok(SEARCH_PATH, QUERY | {"limit": 300})["hits"]) == 300
        assert front.ok(SEARCH_PATH, QUERY | {"peaks": peaks})["complete"]


def test_a_running_node_logs_what_waits_and_takes_a_further_invitation(
    site, other_site, store, caplog
):
    first, second = site.invite(), other_site.invite()
    with site.serve(), other_site.serve() as other, joined_node(store, first):
        fill_store(store, [record_text("MSBNK-New-A1")])
        wait_until(lambda: "runs: massfed gateway allow registry.toml lab New" in caplog.text)
        assert "now joins" in massfed("node", "serve", store, "--join", second).stdout
        wait_until(lambda: search(other) == FOUND)
