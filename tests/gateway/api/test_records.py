import pytest

from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.network import fill_store, gateway, network, node

LEGACY = record_text("XY000001", name="Caféine").replace("\n", "\r\n").encode("cp1252")
UNUSUAL = record_text(precursor_mz="764.52/690.15").replace("CH$NAME", "XX$ODD: kept\nCH$NAME")
GONE = record_text("MSBNK-TestLab-GONE", deprecated="2026-01-01 too noisy")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with network(tmp_path_factory.mktemp("records"), [LEGACY], [UNUSUAL, GONE]) as served:
        yield served


def test_the_text_is_the_original(served):
    response = served.request("/api/v1/records/XY000001.txt")
    assert response.body == LEGACY
    assert response.headers["Content-Type"] == "text/plain; charset=windows-1252"


def test_the_parsed_record_keeps_every_tag(served):
    record = served.ok("/api/v1/records/TL000001")
    assert (record["accession"], record["node"]) == ("MSBNK-TestLab-TL000001", "node2")
    assert (record["precursor_chain"], record["precursor_mz"]) == ([764.52, 690.15], 690.15)
    assert record["peaks"] == [list(peak) for peak in CAFFEINE_PEAKS]
    assert {"tag": "XX$ODD", "value": "kept"} in record["fields"]


def test_a_deprecated_record_shows_its_reason(served):
    deprecated = served.ok("/api/v1/records/MSBNK-TestLab-GONE")["deprecated"]
    assert deprecated == {"date": "2026-01-01", "reason": "too noisy"}


@pytest.mark.parametrize("accession", ["NOPE", "%27%20OR%201=1--", "%00"])
def test_an_unknown_accession_is_a_404(served, accession):
    response = served.request(f"/api/v1/records/{accession}")
    assert (response.status, response.headers["Content-Type"]) == (404, "application/problem+json")


def test_a_record_is_not_called_unknown_while_a_node_is_away(tmp_path):
    with node(fill_store(tmp_path / "gone.db", [GONE])) as away:
        pass
    with (
        node(fill_store(tmp_path / "here.db", [LEGACY])) as here,
        gateway({"here": here, "away": away}, tmp_path) as served,
    ):
        assert served.ok("/api/v1/records/XY000001")["complete"] is False
        response = served.request("/api/v1/records/MSBNK-TestLab-GONE")
    assert response.status == 503 and "away (unavailable" in response.json()["detail"]
