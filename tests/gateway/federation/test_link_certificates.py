"""Certificates that are about to expire, or have."""

import subprocess
from datetime import UTC, datetime, timedelta

import pytest
import trustme

import massfed
from massfed.net import expiry
from massfed.net.certificates import Identity, make_identity
from massfed_gateway.federation.registry import NodeEntry, Tls
from tests.support.commands import command, server
from tests.support.network import gateway, node
from tests.support.statuses import by_name, search
from tests.support.waiting import wait_until

NOW = datetime.now(UTC)
AUTHORITY = trustme.CA()


def issued(days):
    leaf = AUTHORITY.issue_cert("127.0.0.1", not_after=NOW + timedelta(days))
    return Identity(leaf.cert_chain_pems[0].bytes(), leaf.private_key_pem.bytes())


def day(days):
    return f"{NOW + timedelta(days):%Y-%m-%d}"


def written(folder, name, identity):
    (certificate := folder / f"{name}.crt").write_bytes(identity.certificate)
    (key := folder / f"{name}.key").write_bytes(identity.key)
    return certificate, key


def entry(address, client=None):
    tls = Tls(server_name="127.0.0.1", trust=AUTHORITY.cert_pem.bytes(), client=client)
    return NodeEntry(name="lab", address=address, tls=tls)


@pytest.fixture
def authority(tmp_path):
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.crt")
    return tmp_path / "ca.crt"


def test_the_operator_is_warned_everywhere(good_store, tmp_path, authority, caplog, monkeypatch):
    monkeypatch.setattr(expiry, "_LOOK_SECONDS", 0.05)
    of_node = f"its certificate expires on {day(29)}"
    warnings = [f"the client certificate for it expires on {day(5)}", of_node]
    with node(good_store, identity=issued(29)) as address:
        with gateway([entry(address, issued(5))], tmp_path / "g") as front:
            wait_until(lambda: f"node lab: {of_node}" in caplog.text)
            assert by_name(front.ok("/api/v1/nodes"))["lab"]["certificate_warnings"] == warnings
            shown, error = command("gateway", "status", "--gateway", front.url)
            page = front.request("/network").body.decode()
            assert error is None and all(each in shown and each in page for each in warnings)
            metrics = front.request("/metrics").body.decode()
            stamp = metrics.split('timestamp_seconds{node="lab",role="node"}')[1].split()[0]
            assert float(stamp) == int((NOW + timedelta(29)).timestamp())
        shown, error = command("gateway", "check", address, "--trust", authority)
        assert error is None and f"WARN    expiry       {of_node}" in shown
    assert caplog.text.count(of_node) == 1


def test_a_warning_starts_30_days_ahead_and_is_repeated_daily(monkeypatch):
    known, given = expiry.expiries("trusted", issued(31).certificate), []
    daily, counts = expiry.DailyWarnings(given.append), []
    for days in (0, 1.1, 1.5, 2.2, 32):
        monkeypatch.setattr(expiry, "now", lambda days=days: NOW + timedelta(days))
        daily.give(expiry.expiry_warnings(known))
        counts.append(len(given))
    assert counts == [0, 1, 1, 2, 3] and given[-1] == f"a trusted certificate expired on {day(31)}"


@pytest.mark.parametrize("pinned", [False, True])
def test_an_expired_node_is_called_expired(good_store, tmp_path, authority, pinned):
    identity = make_identity("node", ["127.0.0.1"], days=-1) if pinned else issued(-1)
    trust = written(tmp_path, "node", identity)[0] if pinned else authority
    reason = f"its certificate expired on {day(-1)}"
    with node(good_store, identity=identity) as address:
        tls = Tls(server_name="127.0.0.1", trust=trust.read_bytes())
        with gateway([NodeEntry(name="lab", address=address, tls=tls)], tmp_path / "g") as front:
            assert by_name(search(front))["lab"]["reason"] == reason
            assert reason in command("gateway", "status", "--gateway", front.url)[0]
        _, error = command("node", "mirror", tmp_path / "copy.db", address, "--trust", trust)
        assert reason in str(error)


def test_an_expired_client_certificate_is_named(good_store, tmp_path):
    settings = {"identity": issued(99), "trusted_clients": AUTHORITY.cert_pem.bytes()}
    with (
        node(good_store, **settings) as address,
        gateway([entry(address, issued(-1))], tmp_path) as front,
    ):
        reason = by_name(search(front))["lab"]["reason"]
    assert reason.endswith(f"the client certificate for it expired on {day(-1)}")


def test_a_gateways_own_expired_certificate(good_node, tmp_path, caplog):
    https = written(tmp_path, "site", issued(-2))
    with (
        gateway({"lab": good_node}, tmp_path / "g", https=https) as front,
        pytest.raises(massfed.MassfedError, match=f"its certificate expired on {day(-2)}"),
    ):
        massfed.Client(front.url).nodes()
    assert f"this server's certificate expired on {day(-2)}" in caplog.text


@pytest.mark.parametrize("name", ["serve", "admin"])
def test_a_contributors_servers_warn_at_their_start(good_store, tmp_path, name):
    certificate, key = written(tmp_path, "node", issued(9))
    options = ["--port", 0, "--certificate", certificate, "--key", key]
    if name == "serve":
        options += ["--trust-clients", written(tmp_path, "client", issued(3))[0]]
    with server("node", name, good_store, *options, stderr=subprocess.PIPE) as (process, _):
        process.terminate()
        log = process.communicate()[1]
    assert f"WARNING this server's certificate expires on {day(9)}" in log
    assert (f"a trusted certificate expires on {day(3)}" in log) == (name == "serve")
