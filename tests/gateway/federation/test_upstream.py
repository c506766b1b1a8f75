"""A gateway behind another: what it answers, and how it says that an upstream fails."""

import asyncio
import random
from contextlib import ExitStack, asynccontextmanager

import msgspec
import pytest
from aiohttp import web

from massfed.api.nodes import NodeInfo, NodeStatus
from massfed_gateway.federation import relay
from massfed_gateway.federation.registry import NodeEntry, UpstreamEntry
from massfed_gateway.federation.relay import NodeReply, RelayedNode, RelayedNodes, RelayReply
from massfed_gateway.federation.upstream_link import TOO_OLD
from massfed_protos.spectrum_search import SEARCH
from tests.support.builders import CAFFEINE_PEAKS, random_peaks, record_text
from tests.support.commands import command
from tests.support.jobs import ended, mgf, submit, waiting_for
from tests.support.joining import free_port
from tests.support.network import downstream, fill_store, gateway, network, node, running
from tests.support.scripted import one_hit, scripted_node
from tests.support.statuses import QUERY, SEARCH_PATH, accessions, by_name, search, statuses
from tests.support.waiting import wait_until

OWN, FAR = record_text("MSBNK-Own-1"), record_text("MSBNK-Far-1")
TOKEN = "0123456789abcdef"


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    with network(tmp_path_factory.mktemp("public"), [FAR]) as served:
        yield served


def test_own_and_upstream_nodes_give_one_answer(public, tmp_path):
    with downstream(tmp_path, {"a": public.url, "b": public.url}, [OWN]) as lab:
        answer = search(lab)
        assert statuses(answer) == {"own": "ok", "a/node1": "ok", "b/node1": "ok"}
        assert accessions(answer) == ["MSBNK-Far-1", "MSBNK-Own-1"] and answer["complete"]
        assert lab.ok("/api/v1/statistics")["spectra"] == 2
        assert lab.request("/api/v1/records/MSBNK-Far-1.txt").body == FAR.encode()
        assert lab.request("/api/v1/records/MSBNK-Far-2").status == 404
        page = lab.request("/browse?view=spectra").body.decode()
        assert page.count('class="tag own"') == 1 and "own</span> Own" in page
        assert 'node_up{node="a/node1"} 1' in lab.request("/metrics").body.decode()


def test_of_two_copies_of_a_record_the_own_one_is_shown(public, tmp_path):
    with downstream(tmp_path, {"a": public.url}, [FAR]) as lab:
        assert [hit["node"] for hit in search(lab)["hits"]] == ["own"]
        assert [hit["node"] for hit in lab.ok("/api/v1/search/records", {})["hits"]] == ["own"]


def test_a_dead_upstream_leaves_the_own_hits_and_names_its_nodes(tmp_path):
    with ExitStack() as upstream:
        url = upstream.enter_context(network(tmp_path, [FAR])).url
        with downstream(tmp_path / "lab", {"pub": url}, [OWN]) as lab:
            upstream.close()
            answer = search(lab)
            assert accessions(answer) == ["MSBNK-Own-1"] and not answer["complete"]
            assert by_name(answer)["pub/node1"]["libraries"] == ["Far"]
            assert lab.request(SEARCH_PATH, QUERY | {"strict": True}).status == 503
            assert lab.request("/api/v1/records/MSBNK-Far-1").status == 503
            assert lab.ok("/api/v1/records/MSBNK-Own-1")["complete"]
            with network(tmp_path, [FAR], port=int(url.rpartition(":")[2])):
                wait_until(lambda: search(lab)["complete"])


def test_a_job_waits_for_an_upstream_that_restarts(tmp_path):
    with ExitStack() as upstream:
        url = upstream.enter_context(network(tmp_path, [FAR])).url
        with downstream(tmp_path / "lab", {"pub": url}) as lab:
            upstream.close()
            path = submit(lab, mgf([("caffeine", CAFFEINE_PEAKS)]))
            assert "pub/node1" in waiting_for(lab, path)
            with network(tmp_path, [FAR], port=int(url.rpartition(":")[2])):
                job = ended(lab, path)
    assert (job["status"], job["matched"], job["complete"]) == ("done", 1, True)


def test_a_slow_node_upstream_is_named_and_spoils_no_other(tmp_path):
    async def never(context):
        await asyncio.sleep(60)

    with scripted_node() as ill, node(fill_store(tmp_path / "far.db", [FAR])) as address:
        ill.script[SEARCH] = never
        with (
            gateway({"ill": ill.address, "far": address}, tmp_path / "public") as public,
            downstream(tmp_path, {"pub": public.url}, deadline=1.5) as lab,
        ):
            assert statuses(search(lab)) == {"pub/ill": "timeout", "pub/far": "ok"}


def test_an_upstream_holds_its_nodes_to_their_scope(tmp_path):
    with scripted_node() as ill:
        ill.script[SEARCH] = one_hit("MSBNK-Eawag-1")
        entry = NodeEntry(name="ill", address=ill.address, contributors=("Ill",))
        with (
            gateway([entry], tmp_path / "public") as public,
            downstream(tmp_path, {"pub": public.url}) as lab,
        ):
            answer = search(lab)
    assert not answer["hits"] and "`contributors`" in by_name(answer)["pub/ill"]["reason"]


def test_a_loop_ends_with_a_message_and_a_whole_answer(tmp_path):
    registry = tmp_path / "a.toml"
    registry.write_text("version = 1")
    with (
        downstream(tmp_path / "a", {}, [OWN], registry=registry) as a,
        downstream(tmp_path / "b", {"a": a.url}, [FAR]) as b,
    ):
        registry.write_text(f'version = 1\nupstreams = {{b.url = "{b.url}", me.url = "{a.url}"}}')
        expected = {"own": "ok", "b/own": "ok", "b/a": "skipped", "me": "skipped"}
        wait_until(lambda: statuses(a.ok("/api/v1/nodes")) == expected)
        answer = search(a)
        assert statuses(answer) == expected and "a loop" in by_name(answer)["b/a"]["reason"]
        assert answer["complete"] and len(answer["hits"]) == 2
        assert a.ok("/api/v1/nodes")["complete"] and a.request("/network").status == 200


def test_sign_in_and_the_rate_limit_apply(tmp_path):
    with network(tmp_path, [FAR], access_tokens=(TOKEN,), rate_limit=0.25) as public:
        entries = [
            UpstreamEntry(name=name, url=public.url, token=token)
            for name, token in {"none": None, "wrong": TOKEN[::-1], "right": TOKEN}.items()
        ]
        with gateway(entries, tmp_path / "lab", deadline=2) as lab:
            nodes = by_name(search(lab))
            assert "needs an access token (MASSFED_TOKEN_NONE" in nodes["none"]["reason"]
            assert "refuses the access token" in nodes["wrong"]["reason"]
            assert nodes["right/node1"]["status"] == "ok"
            assert 503 in {lab.request(SEARCH_PATH, QUERY).status for _ in range(4)}


@asynccontextmanager
async def scripted_gateway(routes):
    async def answer(request):
        found = routes.get(request.path, web.Response(status=404))
        if isinstance(found, web.Response):
            return web.Response(status=found.status, headers=found.headers)
        return web.Response(body=msgspec.msgpack.encode(found), content_type=relay.MEDIA_TYPE)

    app = web.Application()
    app.router.add_route("*", "/{path:.*}", answer)
    await (runner := web.AppRunner(app)).setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    await runner.cleanup()


def replying(*replies):
    info = NodeInfo(name="n", status="ok", elapsed_ms=0)
    described = RelayedNodes("id", [RelayedNode(info, True)])
    return {relay.NODES_PATH: described, relay.PATH: RelayReply(nodes=list(replies))}


def reply(name="n", message=None):
    return NodeReply(NodeStatus(name, "ok", 1), message and message.SerializeToString())


FAULTS = {
    TOO_OLD: {"/api/v1/nodes": web.json_response({})},
    "no massfed gateway answers": {},
    "redirects to /elsewhere": {
        relay.NODES_PATH: web.Response(status=302, headers={"Location": "/elsewhere"})
    },
    "bad reply: Expected": replying() | {relay.PATH: ["nonsense"]},
    "cannot name a node": replying(reply("<b>", one_hit())),
    "two nodes have one name": replying(reply("n", one_hit()), reply("n", one_hit())),
    "it is missing": replying(reply()),
    "a score of 7": replying(reply("n", one_hit(score=7))),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_an_upstream_that_cannot_be_used_says_why(public, tmp_path, reason):
    with (
        running(scripted_gateway(FAULTS[reason])) as url,
        downstream(tmp_path, {"ill": url, "pub": public.url}) as lab,
    ):
        answer = search(lab)
    assert accessions(answer) == ["MSBNK-Far-1"] and not answer["complete"]
    assert answer["nodes"][0]["status"] == "error" and reason in answer["nodes"][0]["reason"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"method": "Launch"}, "needs an upgrade"),
        ({"payload": b"\xff"}, "is no request for Search"),
        ({"via": list("abcdefghi")}, "may form a loop"),
        ({"seconds": -1}, "no relayed call"),
    ],
)
def test_a_bad_relayed_call_is_refused(public, fields, cause):
    body = msgspec.msgpack.encode({"method": "Search", "payload": b"", "seconds": 1} | fields)
    response = public.request(relay.PATH, body)
    assert response.status == 400 and cause in response.json()["detail"]


def synonymous_records(rng, count):
    """Few compounds under many names, so that nodes disagree on where each stands."""
    return [
        record_text(
            f"MSBNK-Lab-R{number}",
            random_peaks(rng),
            name=f"Name {rng.randrange(100)}",
            inchikey=f"{chr(65 + rng.randrange(20)) * 14}-UHFFFAOYSA-N",
        )
        for number in range(count)
    ]


def pages(front, query, cursor=None):
    found = []
    while not found or cursor:
        page = front.ok("/api/v1/search/records", query | {"cursor": cursor})
        cursor = page["next_cursor"]
        found.append(([(h["accession"], h["records"]) for h in page["hits"]], page["total"]))
    return found


def test_pages_are_those_of_one_store_also_from_a_cursor_that_no_upstream_saw(tmp_path):
    rng = random.Random(4)
    records = synonymous_records(rng, 80)
    for name in ("one", "public"):
        (tmp_path / name).mkdir()
    with (
        network(tmp_path / "one", records) as one,
        network(tmp_path / "public", records[:40], records[30:60]) as public,
        downstream(tmp_path, {"pub": public.url}, records[55:]) as lab,
    ):
        for criteria in ({}, {"peaks": [55, 60, 65], "match": "any", "tolerance": 2}):
            for query in (criteria | {"limit": 7}, criteria | {"limit": 2, "group_by": "compound"}):
                expected = pages(one, query)
                assert len(expected) > 4 and pages(lab, query) == expected
                far_on = query | {"limit": query["limit"] * 3}
                cursor = one.ok("/api/v1/search/records", far_on)["next_cursor"]
                assert pages(lab, query, cursor) == expected[3:]


def test_check_tries_each_upstream(public, tmp_path):
    urls = {"well": public.url, "gone": f"http://127.0.0.1:{free_port()}"}
    tables = (f'[upstreams.{name}]\nurl = "{url}"\n' for name, url in urls.items())
    (registry := tmp_path / "registry.toml").write_text("version = 1\n" + "".join(tables))
    shown, error = command("gateway", "check", registry)
    assert "it relays; nodes that answer: 1; records: 1" in shown and "FAILED  gateway" in shown
    assert error and command("gateway", "check", registry, "well")[1] is None


def test_a_card_says_when_an_own_spectrum_is_behind_the_best(public, tmp_path):
    with downstream(tmp_path, {"a": public.url}, [OWN]) as lab:
        peaks = ",".join(f"{mz}:{height}" for mz, height in CAFFEINE_PEAKS)
        assert b"also own" in lab.request(f"/search/spectrum?peaks={peaks}").body
