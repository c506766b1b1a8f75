"""A gateway that holds a reader token."""

import http.client
import re
import socket
from urllib.parse import urlencode, urlsplit

import pytest

from massfed.client.gateway_searcher import GatewaySearcher
from massfed.errors import InputError, MassfedError
from massfed_gateway.app import create_app
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.middleware import access_tokens as access
from massfed_gateway.settings import GatewaySettings
from tests.support.builders import record_text
from tests.support.network import Response, fill_store, gateway, node
from tests.support.statuses import QUERY, SEARCH_PATH, accessions
from tests.support.waiting import wait_until

READER, ALICE, BOB = (f"{name}-token-0123456789" for name in ("reader", "alice", "bob"))
PAGE = {"Accept": "text/html"}


@pytest.fixture(scope="module")
def entries(good_node, tmp_path_factory):
    records = [record_text("MSBNK-Hidden-H1")]
    store = fill_store(tmp_path_factory.mktemp("own") / "own.db", records, private=True)
    with node(store, reader_token=READER) as address:
        yield [
            NodeEntry(name="public", address=good_node),
            NodeEntry(name="Hidden-node", address=address, reader_token=READER),
        ]


@pytest.fixture(scope="module")
def front(entries, tmp_path_factory):
    settings = {"access_tokens": (ALICE,), "trusted_proxies": ("127.0.0.1",)}
    with gateway(entries, tmp_path_factory.mktemp("gateway"), **settings) as running:
        yield running


def raw(front, method, path, body=None, headers=None):
    """Unlike urllib, follows no redirect and tidies no path."""
    connection = http.client.HTTPConnection(urlsplit(front.url).netloc, timeout=60)
    try:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return Response(response.status, response.headers, response.read())
    finally:
        connection.close()


def sign_in(front, token, headers=None, **form):
    return raw(front, "POST", "/sign-in", urlencode({"token": token, **form}), headers)


def cookie(response):
    return {"Cookie": response.headers["Set-Cookie"].partition(";")[0]}


def test_a_reader_token_needs_a_decision(entries, tmp_path):
    with (
        pytest.raises(InputError, match="--no-sign-in"),
        gateway(entries, tmp_path, no_sign_in=False),
    ):
        pass


def test_a_token_searches_private_and_public_together(front):
    answer = front.request(SEARCH_PATH, QUERY, headers={"Authorization": f"Bearer {ALICE}"})
    assert accessions(answer.json()) == ["MSBNK-Good-G1", "MSBNK-Hidden-H1"]
    assert "private" in answer.headers["Cache-Control"]
    assert GatewaySearcher(front.url, ALICE).nodes().complete
    with pytest.raises(MassfedError, match="MASSFED_TOKEN"):
        GatewaySearcher(front.url, READER).nodes()


def test_everything_else_is_closed(front, tmp_path):
    app = create_app(Federation([]), GatewaySettings(data_dir=tmp_path), None)
    routes = {
        (route.method.replace("*", "GET"), re.sub(r"\{.*?\}", "H1", route.resource.canonical))
        for route in app.router.routes()
        if route.method not in ("HEAD", "OPTIONS")
    }
    pages = (
        "/",
        "/network",
        "/records/H1",
        "/nothing",
        "/healthz/../metrics",
        "/static/../metrics",
    )
    opened = set()
    for method, path in routes | {("GET", path) for path in pages}:
        for headers in ({}, PAGE, {"Authorization": "Bearer "}, {"Cookie": "massfed_session=é"}):
            response = raw(front, method, path, b"{}" if method == "POST" else None, headers)
            assert b"Hidden" not in response.body
            if response.status not in (303, 401, 403, 404):
                opened.add(path)
    assert opened == {"/healthz", "/readyz"}


def test_signing_in_and_out(front):
    sent = raw(front, "GET", "/api/v1/nodes?a=%20&b=2", headers=PAGE).headers["Location"]
    form = raw(front, "GET", sent).body.decode()
    assert 'value="/api/v1/nodes?a=%20&amp;b=2"' in form
    assert raw(front, "GET", re.search(r'href="(/static/[^"]+css[^"]*)', form)[1]).status == 200

    refused = sign_in(front, BOB)
    assert refused.status == 401 and "Set-Cookie" not in refused.headers
    assert BOB.encode() not in refused.body
    entered = sign_in(front, f" {ALICE}\n", next="/network")
    assert entered.headers["Location"] == "/network"
    stated = entered.headers["Set-Cookie"]
    assert "HttpOnly" in stated and "Secure" not in stated and ALICE not in stated
    assert "Secure" in sign_in(front, ALICE, {"X-Forwarded-Proto": "https"}).headers["Set-Cookie"]

    session = cookie(entered)
    assert front.request(SEARCH_PATH, QUERY, headers=session).status == 200
    for foreign in ({"Origin": "http://127.0.0.1:1"}, {"Sec-Fetch-Site": "same-site"}):
        assert front.request(SEARCH_PATH, QUERY, headers=session | foreign).status == 403
    prolonged = {"Cookie": session["Cookie"].replace(".", ".9", 1)}
    assert front.request(SEARCH_PATH, QUERY, headers=prolonged).status == 401
    assert "Max-Age=0" in raw(front, "POST", "/sign-out", None, session).headers["Set-Cookie"]


def test_a_session_ends(front, monkeypatch):
    monkeypatch.setattr(access, "SESSION_SECONDS", -1)
    assert front.request("/metrics", headers=cookie(sign_in(front, ALICE))).status == 401


@pytest.mark.parametrize("away", ["//a.example", "/\\a.example", "https://a.example", "/\t/a", ""])
def test_signing_in_leads_to_no_other_site(front, away):
    assert sign_in(front, ALICE, next=away).headers["Location"] == "/"


def test_a_withdrawn_token_ends_its_sessions(entries, tmp_path):
    tokens = tmp_path / "tokens"
    tokens.write_text(f"{ALICE}  # Alice\n{BOB}\n")
    with gateway(entries, tmp_path, access_token_file=tokens) as front:
        alice, bob = (cookie(sign_in(front, token)) for token in (ALICE, BOB))
        tokens.write_text(ALICE)
        wait_until(lambda: front.request("/metrics", headers=bob).status == 401)
        assert front.request("/metrics", headers=alice).status == 200
        tokens.write_text("")
        wait_until(lambda: front.request("/metrics", headers=alice).status == 401)


def test_no_secret_reaches_a_log_or_page(front, caplog):
    caplog.set_level("DEBUG")
    caplog.set_level("INFO", "massfed.requests")
    session = cookie(sign_in(front, ALICE))
    paths = ("/", "/network", "/metrics", "/api/v1/nodes")
    pages = b"".join(front.request(path, headers=session | PAGE).body for path in paths)
    front.request(f"/api/v1/nodes?token={ALICE}")
    parts = urlsplit(front.url)
    with socket.create_connection((parts.hostname, parts.port)) as connection:
        connection.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {ALICE}\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    assert b"Hidden-node" in pages and "request" in caplog.text
    logged = caplog.text + str([vars(record) for record in caplog.records])
    for secret in (READER, ALICE, session["Cookie"].partition("=")[2]):
        assert secret not in logged and secret.encode() not in pages
