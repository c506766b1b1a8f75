"""Real node and gateway processes, run as an operator runs them."""

import json
import signal
import ssl
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from massfed.errors import IncompleteAnswerError, InputError
from massfed_gateway.federation import link
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.registry_file import read_registry
from massfed_node.dispatch import HANDLERS
from massfed_protos.spectrum_search import SEARCH
from tests.support.builders import record_text
from tests.support.commands import command, server
from tests.support.network import fill_store, gateway, node
from tests.support.statuses import QUERY, SEARCH_PATH, accessions, by_name, search, statuses
from tests.support.waiting import wait_until

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix signals")


def status_of(front):
    shown, error = command("gateway", "status", "--gateway", front.url)
    assert error is None
    return shown


@needs_signals
def test_killed_and_frozen_nodes_alone_and_as_replicas(good_store, good_node, tmp_path):
    with ExitStack() as stack:

        def start(port=0):
            return stack.enter_context(server("node", "serve", good_store, "--port", port))

        (killed, first), (frozen, second) = start(), start()
        addresses = {"good": good_node, "killed": first, "frozen": second}
        alone = stack.enter_context(gateway(addresses, tmp_path / "alone", deadline=1.0))
        entry = NodeEntry(name="lab", address=first, replicas=(second, good_node))
        replicated = stack.enter_context(gateway([entry], tmp_path / "replicated"))
        wait_until(lambda: search(alone)["complete"] and search(replicated)["complete"])

        killed.kill()
        frozen.send_signal(signal.SIGSTOP)
        answer = search(alone)
        assert not answer["complete"]
        assert statuses(answer)["killed"] == "unavailable"
        assert statuses(answer)["frozen"] in ("timeout", "unavailable")
        assert by_name(answer)["frozen"]["libraries"] == ["Good"]
        for _ in range(6):
            assert accessions(search(replicated, strict=True)) == ["MSBNK-Good-G1"]
        wait_until(lambda: by_name(search(alone))["frozen"]["elapsed_ms"] == 0)

        shown, error = command("gateway", "status", "--gateway", alone.url)
        assert isinstance(error, IncompleteAnswerError) and "killed (unavailable)" in str(error)
        assert "killed: cannot be reached (last seen: 20" in shown
        wait_until(lambda: "lab, address: " in status_of(replicated))
        assert "replica 2" not in status_of(replicated)

        frozen.send_signal(signal.SIGCONT)
        start(first.rpartition(":")[2])
        wait_until(lambda: search(alone)["complete"])


def test_a_replica_that_lacks_a_library_is_named(good_node, tmp_path):
    path, store = tmp_path / "r.toml", fill_store(tmp_path / "n.db", [record_text("MSBNK-New-N1")])
    with node(store) as other:
        lab = f'address = "{good_node}"\nreplicas = ["{other}"]\nlibraries = ["*"]'
        path.write_text(f"version = 1\n[nodes.lab]\n{lab}")
        shown, error = command("gateway", "check", path)
        assert error and "it lacks New" in shown and "it lacks Good" in shown
        with gateway(read_registry(path), tmp_path / "jobs") as front:
            shown, error = command("gateway", "status", "--gateway", front.url)
            assert error and "lab, replica 1: it lacks Good" in shown


def test_each_server_behind_a_name_is_a_replica(good_store, tmp_path, monkeypatch):
    if sys.platform == "darwin":
        pytest.skip("needs 127.0.0.2")
    known = ["127.0.0.1"]
    monkeypatch.setattr(link, "look_up", lambda name: list(known))
    monkeypatch.setattr(link, "_LOOK_UP_SECONDS", 0.0)
    with ExitStack() as first, ExitStack() as rest:
        port = int(first.enter_context(node(good_store)).rpartition(":")[2])
        rest.enter_context(node(good_store, host="127.0.0.2", port=port, tokens=("tells-it",)))
        front = rest.enter_context(gateway({"lab": f"replicas.test:{port}"}, tmp_path))
        assert search(front)["complete"]
        known.append("127.0.0.2")
        wait_until(lambda: "lab, address, server 2: its token" in status_of(front))
        assert all(search(front)["complete"] for _ in range(4))


@needs_signals
def test_from_nothing_to_a_tls_federation(good_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("node", "gateway"):
        assert command("node", "certificate", ".", "--name", name, "--host", "127.0.0.1")[1] is None
    assert (tmp_path / "node.key").stat().st_mode & 0o077 == 0
    assert "--replace" in str(command("node", "certificate", ".")[1])
    logging = ("--port", 0, "--log-format", "json", "--log-requests")
    node_tls = "--certificate node.crt --key node.key --trust-clients gateway.crt --token-file"
    front_tls = "--certificate gateway.crt --key gateway.key --access-token-file gateway.token"
    with ExitStack() as stack:
        logs = [stack.enter_context(open(name, "w+")) for name in ("node.log", "gateway.log")]
        arguments = ("node", "serve", good_store, *node_tls.split(), "node.token", *logging)
        lab, address = stack.enter_context(server(*arguments, stderr=logs[0]))
        (tmp_path / "r.toml").write_text(
            f'version = 1\n[nodes.lab]\naddress = "{address}"\nlibraries = ["Good"]\n'
            'trust = "node.crt"\ntoken_file = "node.token"\n'
            'client_certificate = "gateway.crt"\nclient_key = "gateway.key"\n'
        )
        arguments = ("gateway", "serve", "r.toml", *front_tls.split(), *logging)
        front, url = stack.enter_context(server(*arguments, stderr=logs[1]))
        https = urllib.request.HTTPSHandler(
            context=ssl.create_default_context(cafile="gateway.crt")
        )
        opener = urllib.request.build_opener(https, urllib.request.ProxyHandler({}))
        secrets = [(tmp_path / f"{name}.token").read_text().strip() for name in ("gateway", "node")]
        opener.addheaders = [("Authorization", f"Bearer {secrets[0]}")]

        with opener.open(url + SEARCH_PATH, json.dumps(QUERY).encode()) as response:
            assert accessions(json.load(response)) == ["MSBNK-Good-G1"]
        with opener.open(f"{url}/metrics") as page:
            metrics = page.read().decode()
        assert 'massfed_gateway_node_calls_total{node="lab",status="ok"} 1.0' in metrics
        assert f'request_seconds_count{{route="{SEARCH_PATH}",status="200"}} 1.0' in metrics
        for process in (lab, front):
            process.terminate()
            assert process.wait(60) == 0
    for name in ("node.log", "gateway.log"):
        text = (tmp_path / name).read_text()
        lines = [json.loads(line) for line in text.splitlines()]
        assert response.headers["X-Request-Id"] in [line.get("request_id") for line in lines]
        assert not any(secret in text for secret in secrets)


@pytest.mark.parametrize(
    ("arguments", "environment", "cause"),
    [
        ("node serve a.db --host 192.0.2.1", {}, "--plaintext"),
        ("node serve a.db --key a.key", {}, "go together"),
        ("node serve a.db --trust-clients a.crt", {}, "needs --certificate"),
        ("node serve a.db", {"MASSFED_READER_TOKEN": ""}, "MASSFED_READER_TOKEN: a token has"),
        ("gateway serve --node a=127.0.0.1:1 --host 192.0.2.1", {}, "--plaintext"),
        ("gateway serve --node 127.0.0.1:1", {}, "is not NAME=HOST:PORT"),
        ("gateway serve --node a=127.0.0.1:1 --deadline 0", {}, "0.05 to 60"),
        ("gateway serve --node a=127.0.0.1:1 --rate-limit -1", {}, "--rate-limit"),
        ("gateway check missing.toml", {}, "missing.toml: cannot read the file"),
    ],
)
def test_unsafe_or_wrong_options_are_refused(monkeypatch, arguments, environment, cause):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    _, error = command(*arguments.split())
    assert isinstance(error, InputError) and cause in str(error)


@pytest.mark.parametrize("stopped", ["node", "gateway"])
def test_a_server_finishes_what_it_has_begun(good_store, tmp_path, monkeypatch, stopped):
    entered, handler = threading.Event(), HANDLERS[SEARCH]

    def slow(call, request):
        entered.set()
        time.sleep(0.3)
        return handler(call, request)

    monkeypatch.setitem(HANDLERS, SEARCH, slow)
    with ExitStack() as of_node, ExitStack() as of_gateway, ThreadPoolExecutor() as pool:
        address = of_node.enter_context(node(good_store))
        pending = pool.submit(search, of_gateway.enter_context(gateway({"a": address}, tmp_path)))
        assert entered.wait(60)
        (of_node if stopped == "node" else of_gateway).close()
        assert pending.result()["complete"]
