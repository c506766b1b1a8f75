import asyncio
import http.client
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from massfed_gateway.fair_share.context import client_key, current_client
from massfed_gateway.fair_share.slots import FairSlots
from massfed_gateway.jobs import downloads, runner
from tests.support.jobs import BEHIND_PROXY, JOBS, client, ended, many, submit, waiting_for
from tests.support.network import gateway, run
from tests.support.scripted import scripted_node
from tests.support.waiting import wait_until


@pytest.fixture
def served(good_node, tmp_path):
    with scripted_node() as away:
        pass
    with gateway({"lab": good_node, "away": away.address}, tmp_path, **BEHIND_PROXY) as served:
        yield served


@pytest.fixture
def idle_upload(served, tmp_path):
    """Starts an upload for a client and sends none of `many(1)`, its body."""

    def start(number):
        earlier = set(tmp_path.glob("uploads/*"))
        connection = http.client.HTTPConnection(served.url.removeprefix("http://"), timeout=60)
        stack.enter_context(closing(connection))
        connection.request("POST", JOBS, None, client(number) | {"Content-Length": len(many(1))})
        wait_until(lambda: set(tmp_path.glob("uploads/*")) - earlier)
        return connection

    with ExitStack() as stack:
        yield start


def test_idle_uploads_do_not_count_as_waiting_jobs(served, idle_upload, monkeypatch):
    monkeypatch.setattr("massfed_gateway.jobs.queue.MAX_UNFINISHED", 2)
    for _ in range(3):
        idle_upload(1)
    assert ended(served, submit(served, many(1), headers=client(1)))["status"] == "done"


def test_the_idlest_upload_of_the_client_with_most_makes_way(served, idle_upload, monkeypatch):
    monkeypatch.setattr("massfed_gateway.jobs.arrivals.MAX_ARRIVING", 3)
    modest, idlest, later = idle_upload(1), idle_upload(2), idle_upload(2)
    submit(served, many(1), headers=client(2))
    refusal = idlest.getresponse()
    assert refusal.status == 503 and b"made way" in refusal.read()
    for connection in (modest, later):
        connection.send(many(1))
        assert connection.getresponse().status == 202


def test_one_clients_endless_jobs_neither_refuse_nor_starve_anothers(served, monkeypatch):
    monkeypatch.setattr("massfed_gateway.jobs.queue.MAX_UNFINISHED", 4)
    endless = [submit(served, many(1), "libraries=Away", headers=client(1)) for _ in range(4)]
    waiting_for(served, endless[1])
    assert served.request(JOBS, many(1), headers=client(1)).status == 503
    assert ended(served, submit(served, many(1), headers=client(2)))["status"] == "done"
    assert [served.ok(path)["status"] for path in endless] == ["running"] * 2 + ["queued"] * 2
    assert served.request(f"{endless[0]}/results", method="DELETE").status == 409


def test_a_resumed_jobs_searches_are_charged_to_its_owner(good_node, tmp_path, monkeypatch):
    with scripted_node() as away:
        pass
    with gateway({"away": away.address}, tmp_path, **BEHIND_PROXY) as served:
        path = submit(served, many(1), headers=client(7))
    charged, search = [], runner.search_batch
    monkeypatch.setattr(
        runner, "search_batch", lambda *given: charged.append(current_client()) or search(*given)
    )
    with gateway({"lab": good_node}, tmp_path) as served:
        ended(served, path)
    assert set(charged) == {client_key("192.0.2.7")}


def test_a_free_slot_goes_to_the_client_with_fewest_and_equals_take_turns():
    slots, order = FairSlots(total=2, per_client=2), []

    async def work(name):
        async with slots.hold(name):
            order.append(name)
            await asyncio.sleep(0)

    async def work_all():
        await asyncio.gather(*map(work, "aaaabbc"))

    run(work_all())
    assert "".join(order[:4]) == "aabc" and sorted(order) == list("aaaabbc")


def test_a_client_has_only_a_few_downloads_at_once(served, monkeypatch):
    ended(served, path := submit(served, many(1)))
    go_on, write, started = threading.Event(), downloads.write_results, []

    def write_slowly(out, format, *results, **options):
        if format == "tsv":
            started.append(format)
            go_on.wait(60)
        write(out, format, *results, **options)

    monkeypatch.setattr(downloads, "write_results", write_slowly)
    monkeypatch.setattr(downloads, "MAX_WAIT_SECONDS", 0.05)
    with ThreadPoolExecutor(3) as pool:
        url = f"{path}/results?format=tsv"
        asked = [pool.submit(served.request, url, headers=client(1)) for _ in range(3)]
        wait_until(lambda: started and any(each.done() for each in asked))
        other, writing = served.request(f"{path}/results", headers=client(2)), len(started)
        go_on.set()
    assert (other.status, writing) == (200, 1)
    assert sorted(each.result().status for each in asked) == [200, 200, 503]
