import asyncio

import pytest
from grpc import StatusCode

from massfed.errors import MassfedError
from massfed.records.sources import RecordFile
from massfed_gateway.federation.registry import NodeEntry
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import import_files
from massfed_node.store.store import Store
from massfed_protos.node import DESCRIBE
from massfed_protos.spectrum_search import SEARCH
from tests.support.builders import record_text
from tests.support.jobs import ended, many, submit, waiting_for
from tests.support.network import fill_store, gateway, node
from tests.support.scripted import description, one_hit, scripted_node
from tests.support.waiting import wait_until

PATIENCE = "massfed_gateway.jobs.outages.PATIENCE_SECONDS"


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr("massfed_gateway.jobs.runner.RETRY_SECONDS", 0.02)


@pytest.fixture
def ill():
    with scripted_node() as ill:
        yield ill


async def hang(context):
    await asyncio.Event().wait()


def abort(code, details=""):
    async def answer(context):
        await context.abort(code, details)

    return answer


BUSY = abort(StatusCode.RESOURCE_EXHAUSTED, "busy")
GONE = abort(StatusCode.UNAVAILABLE)


@pytest.mark.parametrize("query", ["", "strict=true"])
def test_a_job_waits_for_a_frozen_node_and_says_so(ill, tmp_path, query):
    ill.script = {DESCRIBE: hang, SEARCH: hang}
    with gateway({"ill": ill.address}, tmp_path, deadline=0.2) as served:
        path = submit(served, many(1), query)
        assert waiting_for(served, path).startswith("node ill (no answer within")
        assert b"Waiting for node ill" in served.request(path.removeprefix("/api/v1")).body
        ill.script = {DESCRIBE: description("Ill"), SEARCH: one_hit()}
        job = ended(served, path)
    assert (job["status"], job["matched"], job["complete"]) == ("done", 1, True)
    assert job["waiting_for"] is None


def test_a_node_that_cannot_match_does_not_stand_in_for_one_that_is_away(ill, good_node, tmp_path):
    ill.script = {DESCRIBE: GONE}
    with gateway({"ill": ill.address, "good": good_node}, tmp_path) as served:
        assert "node ill" in waiting_for(served, submit(served, many(1), "libraries=Ill"))


@pytest.mark.parametrize("query", ["", "strict=true"])
def test_a_job_waits_for_one_busy_node_of_two(ill, good_node, tmp_path, query):
    ill.script[SEARCH] = BUSY
    with gateway({"ill": ill.address, "good": good_node}, tmp_path) as served:
        path = submit(served, many(1), query)
        assert "busy" in waiting_for(served, path)
        ill.script[SEARCH] = one_hit()
        assert ended(served, path)["complete"]


@pytest.mark.parametrize(("query", "status"), [("", "done"), ("strict=true", "failed")])
def test_a_node_that_leaves_is_waited_for_once(
    ill, good_node, tmp_path, monkeypatch, query, status
):
    async def answer_once(context):
        if ill.asked.count(SEARCH) > 1:
            await GONE(context)
        return one_hit()

    monkeypatch.setattr("massfed_gateway.jobs.runner._SPECTRA_PER_CHUNK", 1)
    ill.script[SEARCH] = answer_once
    with gateway({"ill": ill.address, "good": good_node}, tmp_path) as served:
        path = submit(served, many(5), query)
        assert waiting_for(served, path) == "node ill (cannot be reached)"
        monkeypatch.setattr(PATIENCE, 0.1)
        job = ended(served, path)
    assert job["status"] == status
    if status == "done":
        assert job["missing_nodes"] == [{"name": "ill", "spectra": 4, "indexes": [[1, 4]]}]


def test_a_node_that_was_frozen_from_the_start_is_not_waited_for(
    ill, good_node, tmp_path, monkeypatch
):
    monkeypatch.setattr(PATIENCE, 3600)
    ill.script = {DESCRIBE: abort(StatusCode.DEADLINE_EXCEEDED)}
    with gateway({"ill": ill.address, "good": good_node}, tmp_path) as served:
        wait_until(lambda: served.ok("/api/v1/nodes")["nodes"][0]["status"] == "timeout")
        job = ended(served, submit(served, many(1)))
    assert (job["status"], job["complete"]) == ("done", False)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ({SEARCH: abort(StatusCode.DEADLINE_EXCEEDED)}, "node ill (no answer within"),
        ({SEARCH: abort(StatusCode.INTERNAL, "broken")}, "node ill (broken)"),
        ({DESCRIBE: abort(StatusCode.UNAUTHENTICATED)}, "token is missing or wrong"),
        ({SEARCH: BUSY}, "the nodes were busy"),
    ],
)
def test_a_step_that_cannot_succeed_fails_the_job(ill, tmp_path, monkeypatch, script, cause):
    monkeypatch.setattr(PATIENCE, 0.1)
    monkeypatch.setattr("massfed_gateway.jobs.outages.BUSY_PATIENCE_SECONDS", 0.1)
    ill.script |= script
    with gateway({"ill": ill.address}, tmp_path) as served:
        job = ended(served, submit(served, many(1)))
    assert (job["status"], job["searched"]) == ("failed", 0) and cause in job["error"]


def test_a_node_that_lacks_some_libraries_counts_but_not_one_that_lacks_all(good_node, tmp_path):
    partial = NodeEntry(name="lab", address=good_node, libraries=("Good", "Lost"))
    with gateway([partial], tmp_path / "partial") as served:
        job = ended(served, submit(served, many(1)))
        assert (job["status"], job["complete"]) == ("done", False)
    with node(fill_store(tmp_path / "empty.db", [])) as address:
        empty = NodeEntry(name="lab", address=address, libraries=("Lost",))
        with gateway([empty], tmp_path / "empty") as served:
            job = ended(served, submit(served, many(1)))
    assert job["status"] == "failed" and "it lacks Lost" in job["error"]


def test_a_job_waits_for_an_index_that_is_behind(tmp_path, monkeypatch):
    def refuse(*_):
        raise MassfedError("no room")

    store = fill_store(tmp_path / "store.db", [record_text()])
    with node(store) as address, gateway({"lab": address}, tmp_path) as served:
        monkeypatch.setattr("massfed_node.engine.current_snapshot", refuse)
        with Store(store) as opened:
            data = record_text("MSBNK-TestLab-TL000002").encode()
            import_files(opened, [RecordFile("new", None, data)])
        path = submit(served, many(1))
        assert "index is behind" in waiting_for(served, path)
        update_snapshot(store)
        assert ended(served, path)["complete"]
