import sqlite3
from contextlib import closing

import pytest

from tests.support.jobs import BEHIND_PROXY, JOBS, client, ended, many, submit
from tests.support.network import gateway

SPACE = "massfed_gateway.jobs.space"


@pytest.fixture
def served(good_node, tmp_path):
    with gateway({"lab": good_node}, tmp_path, **BEHIND_PROXY) as served:
        yield served


def stored(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MAX_RESULT_BYTES", "for one job"),
        ("MAX_CLIENT_BYTES", "for one client"),
        ("MAX_STORED_BYTES", "for jobs are full"),
    ],
)
def test_a_job_past_a_limit_fails_and_is_freed(served, tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(f"{SPACE}.{limit}", len(body := many(300)) + 20_000)
    job = ended(served, path := submit(served, body))
    assert job["status"] == "failed" and cause in job["error"]
    assert stored(tmp_path) < 50_000
    assert served.request(path.removeprefix("/api/v1")).status == 200
    assert ended(served, submit(served, many(1)))["status"] == "done"


def test_a_clients_space_is_its_own_and_outlasts_a_restart(good_node, tmp_path, monkeypatch):
    with gateway({"lab": good_node}, tmp_path, **BEHIND_PROXY) as served:
        ended(served, path := submit(served, many(100), headers=client(1)))
    assert b"192.0.2.1" not in (tmp_path / "jobs.db").read_bytes()
    monkeypatch.setattr(f"{SPACE}.MAX_CLIENT_BYTES", 40_000)
    with gateway({"lab": good_node}, tmp_path, **BEHIND_PROXY) as served:
        refusal = served.request(JOBS, many(1), headers=client(1))
        assert refusal.status == 503 and "delete finished jobs" in refusal.json()["detail"]
        submit(served, many(1), headers=client(2))
        served.request(f"{path}/results", method="DELETE")
        submit(served, many(1), headers=client(1))


def test_deleting_gives_the_space_back_and_cancelling_does_not_delete(served, tmp_path):
    ended(served, path := submit(served, many(300)))
    assert served.request(path, method="DELETE").json()["status"] == "done"
    assert len(served.ok(f"{path}/results")) == 300 and stored(tmp_path) > 150_000
    assert served.request(f"{path}/results", method="DELETE").status == 200
    assert served.request(path).status == 404 and stored(tmp_path) < 50_000


def test_a_jobs_page_deletes_it(served):
    ended(served, path := submit(served, many(1)))
    page = path.removeprefix("/api/v1")
    assert f'action="{page}/delete"'.encode() in served.request(page).body
    assert b"results are deleted" in served.request(f"{page}/delete", b"").body
    assert served.request(path).status == 404


def test_an_expired_job_is_gone_with_its_space(good_node, tmp_path):
    with gateway({"lab": good_node}, tmp_path) as served:
        ended(served, path := submit(served, many(300)))
    with closing(sqlite3.connect(tmp_path / "jobs.db")) as database, database:
        database.execute("UPDATE jobs SET expires = '2020-01-01T00:00:00Z'")
    with gateway({"lab": good_node}, tmp_path) as served:
        assert served.request(path).status == 404 and stored(tmp_path) < 50_000


def test_lost_results_are_an_error_and_not_a_short_download(served, tmp_path):
    ended(served, path := submit(served, many(210)))
    with closing(sqlite3.connect(next(tmp_path.glob("results/*")))) as database, database:
        database.execute("DELETE FROM results WHERE position = 209")
    assert served.request(f"{path}/results?format=tsv").status == 404
