"""A limit of zero on the size of the gateway's files makes every write fail, as on a full disk."""

import subprocess
import sys
from functools import partial

import pytest

from tests.support.builders import CAFFEINE_PEAKS
from tests.support.commands import server
from tests.support.jobs import JOBS, ended, many, result_indexes, submit, waiting_for
from tests.support.network import Gateway, gateway
from tests.support.scripted import scripted_node
from tests.support.waiting import wait_until

if sys.platform != "linux":
    pytest.skip("only Linux can change another process's limits", allow_module_level=True)

import resource


def allow_bytes(pid, size):
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_jobs_outlast_a_full_disk(good_node, tmp_path):
    with gateway({"lab": good_node}, tmp_path) as served:
        ended(served, done := submit(served, many(2)))
    with scripted_node() as away:
        pass
    with gateway({"away": away.address}, tmp_path) as served:
        path, unwanted = submit(served, many(600)), submit(served, many(1))
    command = ("gateway", "serve", f"--node=lab={good_node}", "--port=0", "--data-dir", tmp_path)
    full = {"stderr": subprocess.DEVNULL, "preexec_fn": partial(allow_bytes, 0, 0)}
    with server(*command, **full) as (process, url):
        served = Gateway(url)
        assert waiting_for(served, path) == "room on the gateway's disk"
        assert served.ok("/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS})["hits"]
        assert served.request(unwanted, method="DELETE").json()["status"] == "cancelled"
        for target, body in ((JOBS, many(1)), ("/jobs", many(1)), (f"{done}/results", None)):
            refusal = served.request(target, body)
            assert (refusal.status, refusal.headers["Retry-After"]) == (503, "60")
            assert b"disk is full" in refusal.body
        assert len(list((tmp_path / "uploads").iterdir())) == 1

        allow_bytes(process.pid, 200_000)
        wait_until(lambda: len(list(tmp_path.glob("results/*.db"))) == 2)
        assert waiting_for(served, path) and served.ok(path)["searched"] < 600

        allow_bytes(process.pid, resource.RLIM_INFINITY)
        assert ended(served, path)["status"] == "done"
        assert result_indexes(served, path) == list(range(600))
        assert served.ok(unwanted)["status"] == "cancelled"
