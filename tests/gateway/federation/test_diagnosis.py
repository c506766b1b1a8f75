"""TLS and tokens between gateway and node, and what `gateway check` says when they are wrong."""

import socket
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
import trustme

from massfed.net.certificates import Identity, make_identity
from massfed_cli.options.node import node_entry
from massfed_gateway.federation.diagnosis import diagnose
from massfed_gateway.federation.registry import NodeEntry
from tests.support.network import gateway, node, run
from tests.support.statuses import accessions, by_name, search

TOKEN, READER = "the-node-token-0123456789", "the-reader-token-0123456789"


def issued(authority, name, **validity):
    leaf = authority.issue_cert(name, **validity)
    return Identity(leaf.cert_chain_pems[0].bytes(), leaf.private_key_pem.bytes())


@pytest.fixture(scope="module")
def nodes(good_store, good_node, tmp_path_factory):
    """The addresses of differently guarded nodes, and the folder of their callers' files."""
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    made = {name: make_identity(name) for name in ("node", "other", "gateway")}
    for name, identity in made.items():
        (folder / f"{name}.crt").write_bytes(identity.certificate)
        (folder / f"{name}.key").write_bytes(identity.key)
    authority.cert_pem.write_to_path(folder / "ca.crt")
    (folder / "token").write_text(TOKEN)
    (folder / "reader").write_text(READER)
    past = {"not_after": datetime(2020, 1, 1, tzinfo=UTC)}
    settings = {
        "tls": {"identity": made["node"], "tokens": ("an-older-token", TOKEN)},
        "twin": {"identity": made["other"], "tokens": (TOKEN,), "reader_token": READER},
        "mutual": {"identity": made["node"], "trusted_clients": made["gateway"].certificate},
        "signed": {"identity": issued(authority, "node.example.org")},
        "expired": {"identity": issued(authority, "127.0.0.1", **past)},
    }
    with ExitStack() as stack:
        addresses = {k: stack.enter_context(node(good_store, **v)) for k, v in settings.items()}
        yield addresses | {"plain": good_node}, folder


def entry_for(nodes, monkeypatch, which, options):
    addresses, folder = nodes
    monkeypatch.chdir(folder)
    return node_entry(",".join(addresses[each] for each in which.split()), "lab", **options)


NODE, OTHER, CA = ({"trust": [f"{name}.crt"]} for name in ("node", "other", "ca"))
WITH_TOKEN = {"token_file": "token"}


def client(name):
    return {"client_certificate": f"{name}.crt", "client_key": f"{name}.key"}


@pytest.mark.parametrize(
    ("which", "options"),
    [
        ("plain", {}),
        ("tls", NODE | WITH_TOKEN),
        ("twin", OTHER | WITH_TOKEN | {"reader_token_file": "reader"}),
        ("tls twin", {"trust": ["node.crt", "other.crt"]} | WITH_TOKEN),
        ("mutual", NODE | client("gateway")),
        ("signed", CA | {"server_name": "node.example.org"}),
    ],
)
def test_accepted(nodes, monkeypatch, tmp_path, which, options):
    entry = entry_for(nodes, monkeypatch, which, options)
    with gateway([entry], tmp_path) as front:
        assert accessions(search(front)) == ["MSBNK-Good-G1"]
    for address in entry.addresses:
        steps = run(diagnose(entry, address, 30))
        assert all(step.passed for step in steps) and "Good; records: 1;" in steps[-1].detail


UNTRUSTED, UNREACHED = "its certificate is not trusted", "cannot be reached"
REFUSALS = {
    "wrong certificate": ("tls", OTHER | WITH_TOKEN, UNTRUSTED, "certificate", "SHA-256"),
    "self-signed": ("tls", {"trust": ["public"]}, UNTRUSTED, "certificate", "SHA-256"),
    "wrong name": ("signed", CA, UNTRUSTED, "certificate", "for node.example.org, not 127.0.0.1"),
    "expired": ("expired", CA, "expired on 2020-01-01", "certificate", "expired on 2020-01-01"),
    "no TLS here": ("tls", WITH_TOKEN, UNREACHED, "certificate", "the node uses TLS"),
    "no TLS there": ("plain", NODE, UNREACHED, "certificate", "plain text"),
    "no client": ("mutual", NODE, UNREACHED, "certificate", "wants a client certificate"),
    "wrong client": ("mutual", NODE | client("other"), UNREACHED, "certificate", "refuses the"),
    "no token": ("tls", NODE, "its token is missing or wrong", "token", "--token-file"),
    "wrong token": ("tls", NODE | {"token_file": "reader"}, "its token is", "token", "wrong"),
    "wrong reader": ("plain", {"reader_token_file": "token"}, "reader token", "token", "reader"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refused(nodes, monkeypatch, tmp_path, case):
    which, options, reason, subject, advice = REFUSALS[case]
    entry = entry_for(nodes, monkeypatch, which, options)
    with gateway([entry], tmp_path) as front:
        answer = search(front)
    assert not answer["hits"] and not answer["complete"]
    assert reason in by_name(answer)["lab"]["reason"]
    *earlier, last = run(diagnose(entry, entry.address, 30))
    assert all(step.passed for step in earlier)
    assert (last.subject, last.passed) == (subject, False) and advice in last.detail


@pytest.mark.parametrize("scope", [{"libraries": ("Mine",)}, {"contributors": ("Mine",)}])
def test_a_real_node_posing_as_another_is_refused(good_node, tmp_path, scope):
    entry = NodeEntry(name="mine", address=good_node, **scope)
    with gateway([entry], tmp_path) as front:
        answer = search(front)
        (reported,) = front.ok("/api/v1/nodes")["nodes"]
    assert not answer["hits"] and by_name(answer)["mine"]["status"] == "error"
    assert by_name(answer)["mine"]["reason"] in reported["reason"]
    *_, before, last = run(diagnose(entry, good_node, 30))
    assert not last.passed
    if "libraries" in scope:
        assert "it lacks Mine" in last.detail and before.is_warning and "Good" in before.detail
    else:
        assert "list Good in its `contributors`" in last.detail


def test_an_unknown_name_and_a_closed_port(tmp_path):
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        # No resolver is asked for a name with an empty label.
        addresses = {"name": "no..name:1", "port": f"127.0.0.1:{unlistening.getsockname()[1]}"}
        for subject, address in addresses.items():
            last = run(diagnose(NodeEntry(name="a", address=address), address, 30))[-1]
            assert (last.subject, last.passed) == (subject, False)
        with gateway(addresses, tmp_path) as front:
            reasons = [each["reason"] for each in search(front)["nodes"]]
            assert reasons == ["its host name is unknown", "cannot be reached"]
            assert front.request("/readyz").status == 503
