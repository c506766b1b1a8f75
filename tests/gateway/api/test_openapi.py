import subprocess
import sys
from pathlib import Path

import pytest

from massfed_gateway.federation.registry import NodeEntry
from tests.support.builders import CAFFEINE_PEAKS, random_records, record_text
from tests.support.network import fill_store, gateway, network, node

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,negative_data_rejection"
)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    shares = [record_text()], random_records(seed=7, count=20)
    with network(tmp_path_factory.mktemp("openapi"), *shares) as served:
        yield served


@pytest.mark.parametrize(
    "effort",
    [
        "--phases=examples,fuzzing --max-examples=10",
        pytest.param("--max-examples=100", marks=pytest.mark.archive),
    ],
)
@pytest.mark.slow
def test_schemathesis_finds_no_failure_and_no_mismatch(served, tmp_path, effort):
    command = [Path(sys.executable).with_name("schemathesis"), "run", "--seed=1", *effort.split()]
    options = [f"--checks={CHECKS}", "--suppress-health-check=all", "--no-color"]
    done = subprocess.run(
        [*command, *options, f"{served.url}/api/v1/openapi.json"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_document_has_the_routes_and_their_fields(served):
    document = served.ok("/api/v1/openapi.json")
    assert document["openapi"] == "3.1.0"
    routes = ["search/spectrum", "search/records", "identify", "records/{accession}", "jobs"]
    assert {f"/api/v1/{route}" for route in [*routes, "nodes", "statistics"]} <= set(
        document["paths"]
    )
    query = document["components"]["schemas"]["SpectrumQuery"]
    assert (query["required"], query["additionalProperties"]) == (["peaks"], False)


def origin_allowed(served, path, body=None, method=None):
    response = served.request(path, body, method=method, headers={"Origin": "http://localhost"})
    return response.headers.get("Access-Control-Allow-Origin")


def test_other_sites_may_read_but_not_submit_jobs(served):
    assert origin_allowed(served, "/api/v1/search/spectrum", method="OPTIONS") == "*"
    assert origin_allowed(served, "/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS}) == "*"
    assert origin_allowed(served, "/api/v1/records/NOPE") == "*"
    assert origin_allowed(served, "/MassBank-api/version") == "*"
    assert origin_allowed(served, "/api/v1/jobs", method="OPTIONS") is None


def test_other_sites_cannot_read_from_a_gateway_with_a_private_library(tmp_path):
    store, token = fill_store(tmp_path / "s.db", [record_text()], private=True), "t" * 20
    with (
        node(store, reader_token=token) as address,
        gateway([NodeEntry(name="lab", address=address, reader_token=token)], tmp_path) as served,
    ):
        assert served.request("/api/v1/records/TL000001").status == 200
        assert origin_allowed(served, "/api/v1/records/TL000001") is None
        rebound = served.request("/api/v1/records/TL000001", headers={"Host": "example.org:80"})
        assert rebound.status == 403
