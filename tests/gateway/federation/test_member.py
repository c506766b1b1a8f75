"""One sound node beside one that is slow, dying, busy or lying."""

import asyncio
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode

from massfed_gateway.federation.registry import NodeEntry
from massfed_node.dispatch import HANDLERS
from massfed_protos.node import DESCRIBE, GET_RECORDS
from massfed_protos.rpc import MAX_MESSAGE_BYTES
from massfed_protos.spectrum_search import SEARCH
from massfed_protos.v1 import node_pb2
from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, node, run
from tests.support.scripted import description, one_hit, scripted_node
from tests.support.statuses import QUERY, SEARCH_PATH, accessions, by_name, search, statuses
from tests.support.waiting import wait_until

TOKEN = "a-token-that-must-not-show"


def beside_good(good_node, ill, folder, **settings):
    scope = {"libraries": ("Ill",), "contributors": ("Ill", "KO")}
    entries = [
        NodeEntry(name="good", address=good_node),
        NodeEntry(name="ill", address=ill.address, token=TOKEN, **scope),
    ]
    return gateway(entries, folder, **settings)


@pytest.fixture(scope="module")
def pair(good_node, tmp_path_factory):
    with scripted_node() as ill, beside_good(good_node, ill, tmp_path_factory.mktemp("g")) as front:
        yield ill, front


def failing(code, details):
    async def fail(context):
        await context.abort(code, details)

    return fail


async def hang(context):
    await asyncio.sleep(3600)


LIES = {
    "nan": (one_hit(score=math.nan), "a score of nan"),
    "above one": (one_hit(score=1.5), "a score of 1.5"),
    "too many hits": (one_hit(copies=21), "21 hits"),
    "oversized": (one_hit(title="x" * MAX_MESSAGE_BYTES), "too large"),
    "garbage": (b"\xff\xff\xff", "bad reply"),
    "no result": (b"", "0 results"),
    "foreign library": (one_hit(library="Good"), "does not list Good in its `libraries`"),
    "foreign accession": (one_hit("MSBNK-Good-G1", score=1), "Good in its `contributors`"),
    "foreign old accession": (one_hit("PB000001"), "PB in its `contributors`"),
    "markup": (one_hit("<script>"), "not an accession"),
    "too old": (failing(StatusCode.UNIMPLEMENTED, ""), "needs an upgrade"),
    "quotes its token": (failing(StatusCode.INTERNAL, f"no {TOKEN}\x1b[0m"), "no … [0m"),
}


@pytest.mark.parametrize("lie", LIES)
def test_a_lie_marks_that_node_and_spoils_nothing_else(pair, lie):
    ill, front = pair
    ill.script[SEARCH], reason = LIES[lie]
    answer = search(front)
    assert statuses(answer) == {"good": "ok", "ill": "error"}
    assert reason in by_name(answer)["ill"]["reason"]
    assert [(hit["accession"], hit["node"]) for hit in answer["hits"]] == [
        ("MSBNK-Good-G1", "good")
    ]
    assert not answer["complete"]
    assert front.request(SEARCH_PATH, QUERY | {"strict": True}).status == 503


@pytest.mark.parametrize("accession", ["MSBNK-Ill-X1", "MSBNK-ILL-MERGED_1", "KO000001"])
def test_a_node_may_speak_for_its_own(pair, accession):
    ill, front = pair
    ill.script[SEARCH] = one_hit(accession, "ill")
    answer = search(front)
    assert answer["complete"] and accessions(answer) == ["MSBNK-Good-G1", accession]


def test_a_forged_record_is_not_served(pair):
    ill, front = pair
    text = record_text("MSBNK-Good-G2").encode()
    record = node_pb2.RecordText(asked="MSBNK-Good-G2", library="Ill", text=text)
    ill.script[GET_RECORDS] = node_pb2.GetRecordsReply(records=[record], answered=1)
    refusal = front.request("/api/v1/records/MSBNK-Good-G2")
    assert refusal.status == 503 and "`contributors`" in refusal.json()["detail"]


def test_a_node_is_skipped_only_for_libraries_that_it_may_not_hold(good_node, tmp_path):
    with scripted_node() as ill, beside_good(good_node, ill, tmp_path) as front:
        answer = search(front, filters={"libraries": ["GOOD"]})
        assert answer["complete"] and statuses(answer)["ill"] == "skipped"
        assert SEARCH not in ill.asked
        run(ill.server.stop(None))
        wait_until(lambda: not front.ok("/api/v1/nodes")["complete"])
        assert search(front, filters={"libraries": ["Good"]})["complete"]
        for filters in ({"libraries": ["Good", "ill"]}, {"ion_mode": "negative"}):
            dead = by_name(search(front, filters=filters))["ill"]
            assert (dead["status"], dead["libraries"]) == ("unavailable", ["Ill"])


def test_a_library_imported_a_moment_ago_is_not_skipped(tmp_path):
    store = fill_store(tmp_path / "a.db", [record_text("MSBNK-First-A1")])
    with node(store) as address, gateway({"a": address}, tmp_path) as front:
        assert statuses(search(front, filters={"libraries": ["Second"]})) == {"a": "skipped"}
        fill_store(store, [record_text("MSBNK-Second-B1")])
        assert accessions(search(front, filters={"libraries": ["Second"]})) == ["MSBNK-Second-B1"]


def test_a_hung_node_is_no_longer_waited_for_and_is_taken_back(good_node, tmp_path):
    with scripted_node() as ill, beside_good(good_node, ill, tmp_path, deadline=0.5) as front:
        ill.script[SEARCH] = hang
        assert statuses(search(front))["ill"] == "timeout"
        ill.script[DESCRIBE] = hang
        wait_until(lambda: statuses(front.ok("/api/v1/nodes"))["ill"] == "timeout")
        ill.asked.clear()
        assert by_name(search(front))["ill"]["elapsed_ms"] == 0 and SEARCH not in ill.asked
        ill.script |= {SEARCH: one_hit(), DESCRIBE: description("Ill")}
        wait_until(lambda: search(front)["complete"])


def test_a_node_that_dies_in_a_call(good_node, tmp_path):
    with scripted_node() as ill, beside_good(good_node, ill, tmp_path) as front:
        ill.script[SEARCH] = hang
        with ThreadPoolExecutor() as pool:
            pending = pool.submit(search, front)
            wait_until(lambda: SEARCH in ill.asked)
            run(ill.server.stop(None))
        assert statuses(pending.result()) == {"good": "ok", "ill": "unavailable"}
        assert accessions(pending.result()) == ["MSBNK-Good-G1"]


@pytest.mark.parametrize(
    ("described", "expected"),
    [
        (description("Ill", version="0.0.9"), {"status": "ok", "needs_upgrade": True}),
        (description("Ill", capabilities=["Describe"]), {"needs_upgrade": True}),
        (description("Ill", version="10.0.0"), {"needs_upgrade": False}),
        (description("Ill", "Good"), {"status": "ok", "records": 1, "waiting": ["Good"]}),
    ],
)
def test_what_a_node_says_of_itself(good_node, tmp_path, described, expected):
    with scripted_node() as ill:
        ill.script[DESCRIBE] = described
        with beside_good(good_node, ill, tmp_path) as front:
            wait_until(lambda: by_name(front.ok("/api/v1/nodes"))["ill"]["elapsed_ms"])
            assert by_name(front.ok("/api/v1/nodes"))["ill"].items() >= expected.items()


@pytest.mark.parametrize("full", ["node", "gateway"])
def test_a_full_queue_is_refused_at_once(good_store, good_node, tmp_path, monkeypatch, full):
    entered, release, handler = threading.Event(), threading.Event(), HANDLERS[SEARCH]

    def held(call, request):
        entered.set()
        release.wait(60)
        return handler(call, request)

    monkeypatch.setitem(HANDLERS, SEARCH, held)
    room = {"node": 256, "gateway": 256, full: 1}
    with (
        node(good_store, max_waiting=room["node"]) as address,
        gateway({"a": address}, tmp_path, max_waiting=room["gateway"]) as front,
        ThreadPoolExecutor() as pool,
    ):
        first = pool.submit(search, front)
        assert entered.wait(60)
        refusal = front.request(SEARCH_PATH, QUERY)
        release.set()
        assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1")
        assert f"the {full}" in refusal.json()["detail"]
        assert first.result()["complete"] and search(front)["complete"]


def test_one_busy_node_among_others_is_named(pair):
    ill, front = pair
    ill.script[SEARCH] = failing(StatusCode.RESOURCE_EXHAUSTED, "busy: the node's queue is full")
    busy = by_name(search(front))["ill"]
    assert (busy["status"], busy["reason"]) == ("unavailable", "busy")
