import functools
import http.server
import json
import signal
import socket
import subprocess
import threading

import psutil
import pytest

from massfed.chemistry.annotation import can_yield
from massfed.chemistry.formula import parse_formula
from massfed.errors import MassfedError
from massfed.records.ion import record_ion
from massfed.records.reader import parse_record
from massfed_cli.demo.records import demo_records
from massfed_cli.local_network.release import current_release
from massfed_cli.local_network.stores import prepare_stores, private_libraries, spread
from massfed_node.store.store import Store
from tests.support.archives import write_archive
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.commands import massfed, server
from tests.support.libraries import CAFFEINE, SALICYLIC, msp
from tests.support.network import Gateway
from tests.support.waiting import wait_until


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_the_demo_is_served_reused_and_leaves_no_process_behind(tmp_path):
    command = ("up", "--port", 0, "--nodes", 2, "--data-dir", tmp_path)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        with server(*command, stderr=subprocess.PIPE) as (process, url):
            children = psutil.Process(process.pid).children(recursive=True)
            answer = Gateway(url).ok("/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS})
            assert answer["complete"] and answer["hits"][0]["name"] == "Caffeine"
            assert len(answer["nodes"]) == 2 <= len(children)
            process.send_signal(number)
            notes = process.communicate()[1]
            assert ("Reusing" in notes) == (number != signal.SIGINT) and "Traceback" not in notes
            assert process.returncode == (-number if number == signal.SIGKILL else 0)
            wait_until(lambda: all(map(has_ended, children)))  # noqa: B023


@pytest.mark.parametrize("command", ["up", "node serve none.db", "gateway serve --node a=[::1]:1"])
def test_a_busy_port_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = massfed(
            *command.replace("[::1]:1", f"127.0.0.1:{port}").split(), "--port", port, status=1
        )
    assert f"port {port} is already in use" in done.stderr


def test_every_demo_record_says_that_it_is_illustrative_and_has_possible_ions():
    records = [(library, parse_record(text)) for library, _, text in demo_records()]
    assert len({library for library, _ in records}) == 3
    assert len({record.inchikey for _, record in records}) > 30
    for _, record in records:
        assert "illustrative, not measured" in record.title
        for mz, ion in (row.split() for row in record.field("PK$ANNOTATION").rows):
            assert can_yield(record_ion(record), parse_formula(ion)), (record.name, ion)
            assert float(mz) == pytest.approx(parse_formula(ion).mz, abs=1e-4)


def test_libraries_are_spread_evenly_and_stay_where_they_are():
    nodes = spread({"A": 10, "B": 6, "C": 5, "D": 4, "E": 3}, 3, {})
    assert nodes == {"A": 0, "B": 1, "C": 2, "D": 2, "E": 1}
    assert spread({"A": 1, "B": 50, "New": 5}, 2, {"A": 1, "B": 0}) == {"A": 1, "B": 0, "New": 1}
    assert spread({"Lab": 5, "lab": 4, "B": 1}, 2, {}) == {"Lab": 0, "lab": 0, "B": 1}


def held(stores):
    found = []
    for path in stores:
        with Store(path) as store:
            found.append([a for (a,) in store.live_rows("measured", "accession")])
    return found


def test_the_stores_follow_a_changed_source(tmp_path):
    files = {"A/1.txt": record_text("A1"), "A/2.txt": record_text("A2"), "3.txt": record_text("B3")}
    source = write_archive(tmp_path / "records", files)
    assert held(prepare_stores([source], tmp_path / "data", 2)) == [["A1", "A2"], ["B3"]]
    (source / "A/2.txt").unlink()
    write_archive(source, {"4.txt": record_text("B4")})
    assert held(prepare_stores([source], tmp_path / "data", 2)) == [["A1"], ["B3", "B4"]]


def test_a_change_in_a_linked_folder_is_noticed(tmp_path):
    elsewhere = write_archive(tmp_path / "elsewhere", {"1.txt": record_text("A1")})
    source = tmp_path / "records"
    source.mkdir()
    (source / "A").symlink_to(elsewhere, target_is_directory=True)
    assert held(prepare_stores([source], tmp_path / "data", 1)) == [["A1"]]
    write_archive(elsewhere, {"2.txt": record_text("A2")})
    assert held(prepare_stores([source], tmp_path / "data", 1)) == [["A1", "A2"]]


@pytest.fixture
def github(tmp_path):
    """A stand-in for GitHub. `publish(tag)` returns the address of its latest release."""
    site = tmp_path / "site"
    site.mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{httpd.server_port}"

        def publish(tag, cut=False):
            files = {f"MassBank-data-{tag}/Lab/1.txt": record_text(), "MassBank-data/.x/y.txt": "z"}
            tarball = write_archive(site / f"{tag}.tar.gz", files)
            tarball.write_bytes(tarball.read_bytes()[: 300 if cut else None])
            release = {"tag_name": tag, "tarball_url": f"{url}/{tarball.name}"}
            (site / "latest").write_text(json.dumps(release))
            return f"{url}/latest"

        yield publish
        httpd.shutdown()


def test_up_massbank_serves_the_downloaded_release(tmp_path, github):
    options = ("--port", 0, "--nodes", 1, "--data-dir", tmp_path / "data")
    with server("up", "massbank", *options, "--release-url", github("2026.10")) as (_, url):
        (hit,) = Gateway(url).ok("/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS})["hits"]
    assert hit["library"] == "Lab"


def test_a_release_is_cached_and_a_cut_download_is_not(tmp_path, github):
    cache = tmp_path / "cache"
    with pytest.raises(MassfedError, match=r"cannot download .* not a whole"):
        current_release(cache, github("1", cut=True))
    first = current_release(cache, github("1"))
    assert current_release(cache, github("1", cut=True)) == first
    assert current_release(cache, github("2", cut=True)) == first
    assert current_release(cache, github("2") + "-missing") == first
    assert current_release(cache, github("2")).name == "MassBank-data-2.tar.gz"
    assert len(list(cache.iterdir())) == 2


def test_several_libraries_are_shown_although_one_is_private(tmp_path):
    bought, free = tmp_path / "bought.msp", tmp_path / "free.msp"
    bought.write_text(msp(CAFFEINE))
    free.write_text(msp(SALICYLIC | {"License": "CC0"}))
    command = ("up", bought, free, "--port", 0, "--nodes", 1, "--data-dir", tmp_path / "data")
    with server(*command, stderr=subprocess.PIPE) as (process, url):
        answer = Gateway(url).ok("/api/v1/search/spectrum", {"peaks": CAFFEINE_PEAKS})
        assert answer["complete"] and answer["hits"][0]["accession"] == "MSBNK-bought-LIB1"
        process.terminate()
        assert "on this machine only: bought." in process.communicate()[1]


def test_the_stores_follow_a_library_file_and_are_reused(tmp_path, capsys):
    source = tmp_path / "mine.msp"
    source.write_text(msp(CAFFEINE, SALICYLIC))
    for _ in range(2):
        stores = prepare_stores([source], tmp_path / "data", 1)
    assert capsys.readouterr().err.count("Reusing") == 1
    assert private_libraries(stores) == ["mine"]
    source.write_text(msp(CAFFEINE | {"License": "CC BY"}))
    assert held(prepare_stores([source], tmp_path / "data", 1)) == [["MSBNK-mine-LIB1"]]
    assert private_libraries(stores) == []
