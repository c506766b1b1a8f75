"""A pattern that would match for years must cost a node no more than one deadline."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from massfed.chemistry import match_workers
from massfed.chemistry.match_workers import matched_atoms
from tests.support.builders import record_text
from tests.support.commands import server
from tests.support.network import fill_store, gateway, node
from tests.support.record_scan import SEARCH
from tests.support.waiting import wait_until

CHAIN = "C" * 60
ENDLESS = "*." * 12 + "[D9]"
RECURSIVE = f"[$({ENDLESS})]"


@pytest.fixture
def store(tmp_path):
    return fill_store(tmp_path / "chain.db", [record_text(smiles=CHAIN)])


@pytest.mark.parametrize("pattern", [ENDLESS, RECURSIVE])
def test_it_ends_at_the_deadline_while_other_searches_go_on(store, tmp_path, pattern):
    with (
        node(store) as address,
        gateway({"a": address}, tmp_path / "patient") as patient,
        gateway({"a": address}, tmp_path / "brisk", deadline=1.0) as brisk,
        ThreadPoolExecutor() as threads,
    ):
        assert patient.ok(SEARCH, {"substructure": "CC"})["total"] == 1
        endless = threads.submit(brisk.ok, SEARCH, {"substructure": pattern})
        assert patient.ok(SEARCH, {"name": "caf"})["total"] == 1
        assert endless.result()["nodes"][0]["status"] == "timeout"
        assert not endless.result()["complete"]
        wait_until(lambda: not match_workers._POOL._working)
        assert patient.ok(SEARCH, {"substructure": "CCC"})["total"] == 1


def test_a_worker_dies_with_its_killed_node(store, tmp_path):
    with (
        server("node", "serve", store, "--port", 0) as (process, address),
        gateway({"a": address}, tmp_path) as asker,
        ThreadPoolExecutor() as threads,
    ):
        asker.ok(SEARCH, {"substructure": "CC"})
        worker = psutil.Process(process.pid).children(recursive=True)[-1]
        before = worker.cpu_times().user
        threads.submit(asker.ok, SEARCH, {"substructure": ENDLESS})
        wait_until(lambda: worker.cpu_times().user > before + 0.1)
        process.kill()
        wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_matched_atoms():
    found = matched_atoms("C1CCCCC1", "at_least", ["Oc1ccccc1", "CCO", None, "?"], seconds=60)
    assert [sorted(atoms) for atoms in found] == [[1, 2, 3, 4, 5, 6], [], [], []]
    assert matched_atoms(ENDLESS, None, [CHAIN], seconds=0.2) == [()]
    assert not match_workers._POOL._working
