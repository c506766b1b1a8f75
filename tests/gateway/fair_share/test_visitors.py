"""One anonymous visitor beside another, over HTTP."""

import gzip
import json
import socket
import threading
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import quote, urlencode, urlsplit

import pytest

from massfed.chemistry import match_workers
from massfed_gateway.api import json_bodies
from massfed_gateway.fair_share import memory
from massfed_gateway.portal import forms
from massfed_gateway.portal.pages import structures
from massfed_node.dispatch import HANDLERS
from massfed_protos.spectrum_search import SEARCH
from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, node
from tests.support.statuses import QUERY, SEARCH_PATH, search
from tests.support.waiting import wait_until

BATCH, FIND = "/api/v1/search/batch", "/api/v1/search/records"
HOG = {"X-Forwarded-For": "192.0.2.1"}
GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture
def front(good_node, tmp_path):
    with gateway({"a": good_node}, tmp_path, trusted_proxies=("127.0.0.1",)) as served:
        yield served


@pytest.mark.parametrize(
    ("path", "start", "item", "end", "field"),
    [
        (SEARCH_PATH, b'{"peaks":[', b"[1,1],", b"[1,1]]}", "peaks"),
        ("/api/v1/identify", b'{"peaks":[', b"[],", b"[]]}", "peaks"),
        (FIND, b'{"peaks":[', b"1.5,", b"1]}", "peaks"),
        (BATCH, b'{"queries":[{"peaks":[', b"[1,1],", b"[1,1]]}]}", "queries[0].peaks"),
        (BATCH, b'{"queries":[', b"{},", b"{}]}", "queries"),
        (BATCH, b'{"queries":[', b"1,", b"1]}", "queries"),
        (BATCH, b'{"filters":{"libraries":[', b'"ab",', b'""]}}', "filters"),
    ],
)
def test_32_mib_of_values_are_refused_without_being_built(front, path, start, item, end, field):
    body = gzip.compress(start + item * ((32 * 2**20 - 100) // len(item)) + end, 1)
    tracemalloc.start()
    try:
        refusal = front.request(path, body, headers=GZIP)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (refusal.status, refusal.json()["field"]) == (400, field)
    assert peak < 110 * 2**20


def test_packed_bodies_are_read_as_before_and_bad_ones_are_named(front):
    body = json.dumps(QUERY).encode() + b" " * 2**19
    halves = gzip.compress(body[:9]) + gzip.compress(body[9:])
    for encoding, packed in [
        ("gzip", gzip.compress(body)),
        ("GZIP", halves),
        ("deflate", zlib.compress(body)),
        ("deflate", zlib.compress(body, wbits=-15)),
    ]:
        response = front.request(SEARCH_PATH, packed, headers={"Content-Encoding": encoding})
        assert response.json()["hits"] == search(front)["hits"]
    assert front.request(SEARCH_PATH, gzip.compress(body)[:-9], headers=GZIP).status == 400
    assert (
        front.request(SEARCH_PATH, gzip.compress(bytes(2**25 + 1), 1), headers=GZIP).status == 413
    )
    refusal = front.request(SEARCH_PATH, body, headers={"Content-Encoding": "compress"})
    assert refusal.json()["field"] == "Content-Encoding"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_large_batch_is_read_like_a_small_one(front, monkeypatch, encoding):
    queries = [QUERY | {"id": f"q{n}", "ion_mode": "POSITIVE"} for n in range(40)]
    faulty = [*queries, {"peaks": [[1, -1]]}], [*queries, QUERY | {"colour": 1}]

    def outcomes():
        for each in (queries, *faulty):
            body = json.dumps({"queries": each, "score": "Cosine"}).encode(encoding)
            answers = map(json.loads, front.request(BATCH, body).body.splitlines())
            yield [{name: v for name, v in a.items() if name != "nodes"} for a in answers]

    small = list(outcomes())
    monkeypatch.setattr(json_bodies, "_MAX_VALUES", 200)
    large = list(outcomes())
    assert len(small[0]) == 40 and large[:2] == small[:2]
    assert large[2][0]["field"] == small[2][0]["field"] == "queries[40].colour"


def test_unfinished_bodies_fill_only_their_senders_part_of_the_memory(front, monkeypatch):
    monkeypatch.setattr(memory, "MAX_CLIENT_BYTES", 2**20)
    monkeypatch.setattr(memory, "MAX_WAIT_SECONDS", 0)
    padded = json.dumps(QUERY).encode() + b" " * 2**19
    head = f"POST {SEARCH_PATH} HTTP/1.1\r\nHost: x\r\nX-Forwarded-For: 192.0.2.1\r\n"
    with ExitStack() as unfinished:
        for _ in range(2):
            link = socket.create_connection(("127.0.0.1", urlsplit(front.url).port))
            unfinished.enter_context(link)
            link.sendall(f"{head}Content-Length: {len(padded) + 1}\r\n\r\n".encode() + padded)
        wait_until(lambda: front.request(SEARCH_PATH, padded, headers=HOG).status == 503)
        assert front.request(SEARCH_PATH, QUERY, headers=HOG).status == 200
        assert front.request(SEARCH_PATH, padded).status == 200
    wait_until(lambda: front.request(SEARCH_PATH, padded, headers=HOG).status == 200)


def test_all_clients_together_are_bounded():
    budget = memory.MemoryBudget()
    first, second, third = (memory.Reservation(budget, client) for client in "abc")
    first.hold(2**40)
    second.hold(2**40)
    third.hold(memory.FREE_BYTES)
    with pytest.raises(memory.BusyError):
        third.hold(2**20)
    first.hold(0)
    third.hold(2**20)


def test_a_node_gets_one_of_a_clients_large_searches_at_a_time(front, monkeypatch):
    entered, release, handler = [], threading.Event(), HANDLERS[SEARCH]

    def held(call, request):
        if request.settings.tolerance == 5:
            entered.append(release.is_set())
            release.wait(60)
        return handler(call, request)

    monkeypatch.setitem(HANDLERS, SEARCH, held)
    large = {"peaks": [[50 + n / 10, 1] for n in range(900)], "tolerance": 5}
    with ThreadPoolExecutor(12) as pool:
        hog = [pool.submit(front.request, SEARCH_PATH, large, headers=HOG) for _ in range(12)]
        wait_until(lambda: entered)
        assert all(search(front)["complete"] for _ in range(20))
        release.set()
    assert [each.result().status for each in hog] == [200] * 12 and entered.count(False) == 1


def test_endless_patterns_leave_others_their_substructure_searches(tmp_path):
    endless = {"substructure": "*." * 12 + "[D9]"}
    with (
        node(fill_store(tmp_path / "chain.db", [record_text(smiles="C" * 60)])) as address,
        gateway({"a": address}, tmp_path, trusted_proxies=("127.0.0.1",)) as front,
        ExitStack() as hog,
    ):
        body = json.dumps(endless)
        request = f"POST {FIND} HTTP/1.1\r\nHost: x\r\nX-Forwarded-For: 192.0.2.1\r\n"
        for _ in range(6):
            link = socket.create_connection(("127.0.0.1", urlsplit(front.url).port))
            hog.enter_context(link).sendall(
                f"{request}Content-Length: {len(body)}\r\n\r\n{body}".encode()
            )
        wait_until(lambda: any(each.stuck for each in list(match_workers._POOL._working)))
        for pattern in ("CCC", "C*C"):
            assert front.ok(FIND, {"substructure": pattern})["total"] == 1


def test_a_large_structure_is_drawn_outside_the_gateways_process(front, monkeypatch):
    monkeypatch.setattr(structures, "draw_svg", None)
    smiles = "C(C)(O)" * 30
    assert b"<path" in front.request(f"/structure.svg?smiles={quote(smiles)}").body
    assert b"No drawing" in front.request(f"/structure.svg?smiles={quote(smiles + '(')}").body
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    for text, expected in ((smiles, b"<path"), (smiles + "(", b"never closed")):
        body = urlencode({"substructure": text}).encode()
        assert expected in front.request("/search/substructure/sketch", body, headers=form).body


def test_a_long_form_is_unquoted_whole_wherever_its_pieces_end():
    for shift in range(4):
        text = "x" * shift + "é, +%" * 30_000
        assert forms._parse(urlencode({"q": text}).encode(), "utf-8").get("q") == text
