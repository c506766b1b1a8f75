"""Imported entries are found by the ids that their libraries gave them."""

from urllib.parse import quote

import pytest

from massfed import Client, NotFoundError
from massfed.api.record_search import RecordQuery
from massfed_gateway.searches.fetch import _accept_one
from massfed_protos.record_search import criteria_to_wire
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import node_pb2
from tests.support.builders import record_text
from tests.support.commands import command
from tests.support.network import fill_store, network

ODD_IDS = ["CCMSLIB00006706141", "mzspec:GNPS:a/b c?d#e%2F", "{7}", "β<i>'", "run.txt", "#"]
SHARES = [
    [
        *(record_text(f"MSBNK-Zeta-Z{n}", source_id=each) for n, each in enumerate(ODD_IDS)),
        record_text("MSBNK-Zeta-SHARED", source_id="lib-1"),
        record_text("MSBNK-Zeta-KO000001"),
    ],
    [
        record_text("MSBNK-Alpha-OLD", source_id="lib-1", deprecated="2026-01-01 noisy"),
        record_text("MSBNK-Alpha-UPPER", source_id="LIB-1"),
        record_text("MSBNK-Beta-SHARED", source_id="lib-1"),
        record_text("MSBNK-Alpha-COPY", source_id="KO000001"),
    ],
]


@pytest.fixture(scope="module", params=[SHARES, [SHARES[0] + SHARES[1]]], ids=["spread", "one"])
def gateway(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ids")
    fill_store(folder / "node1.db", [record_text("MSBNK-Own-O1", source_id="secret")], private=True)
    with network(folder, *request.param) as served:
        served.store = folder / "node1.db"
        yield served


def test_any_characters(gateway):
    client = Client(gateway.url)
    for number, own in enumerate(ODD_IDS):
        accession, quoted = f"MSBNK-Zeta-Z{number}", quote(own, safe="")
        assert [(h.accession, h.source_id) for h in client.find(accession=own).hits] == [
            (accession, own)
        ]
        assert client.record(own).accession == accession
        assert gateway.ok(f"/api/v1/records/{quoted}")["accession"] == accession
        assert accession in command("find", own, "--gateway", gateway.url)[0]
        assert accession in command("node", "list", gateway.store, "--find", own)[0]
        for path in (f"/search?q={quoted}", f"/records/{quoted}"):
            assert f'download="{accession}.txt"' in gateway.request(path).body.decode()


def test_a_shared_id_lists_all_and_fetches_one(gateway):
    client = Client(gateway.url)
    listed = [hit.accession for hit in client.find(accession="lib-1").hits]
    assert listed == ["MSBNK-Alpha-UPPER", "MSBNK-Beta-SHARED", "MSBNK-Zeta-SHARED"]
    assert "3 spectra" in gateway.request("/search?q=lib-1").body.decode()
    assert client.record("lib-1").accession == "MSBNK-Beta-SHARED"
    assert client.record("Lib-1").accession == "MSBNK-Alpha-UPPER"
    assert client.record("KO000001").accession == "MSBNK-Zeta-KO000001"


def test_a_private_entry_stays_hidden(gateway):
    assert Client(gateway.url).find(accession="secret").total == 0
    with pytest.raises(NotFoundError):
        Client(gateway.url).record("secret")


def test_an_entry_with_another_id_is_refused():
    entry = node_pb2.RecordText(library="Lab", text=record_text(source_id="other").encode())
    with pytest.raises(BadReplyError, match="was not asked for"):
        _accept_one("asked", None, node_pb2.GetRecordsReply(answered=1, by_source_id=entry))


def test_an_old_node_is_still_asked_for_an_accession():
    assert not criteria_to_wire(RecordQuery(accession=" KO000001 ")).has_source_id
    assert criteria_to_wire(RecordQuery(accession="a b")).has_source_id
