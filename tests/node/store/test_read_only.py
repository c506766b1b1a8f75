"""Stores that the user may read but not write, in a process that really may not."""

import os
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager, nullcontext

import pytest

from massfed_node.store.store import Store
from tests.support.builders import record_text
from tests.support.network import fill_store
from tests.support.store_files import crash, first_release_store, run_sql

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="folders have no mode there")

READER = """
import sys
from pathlib import Path
from massfed.api.record_search import RecordQuery
from massfed_cli.in_process_searcher import InProcessSearcher
from tests.support.commands import command

searchers = {}
def search(path):
    searcher = searchers[path] = searchers.get(path) or InProcessSearcher({"store": Path(path)})
    answer = searcher.search_records(RecordQuery(name="ine"))
    assert answer.complete
    return [searcher.record(hit.accession).accession for hit in answer.hits]

for line in sys.stdin:
    words = line.rstrip().split("\\t")
    print(repr(search(words[1]) if words[0] == "search" else command("node", *words)), flush=True)
"""


@pytest.fixture(scope="module")
def reader():
    """Runs a `node` command, or a search that stays open, without root's right to write."""
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere, and setpriv is missing")
    program = [*prefix * (os.geteuid() == 0), sys.executable, "-c", READER]
    with subprocess.Popen(
        program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:

        def run(*words):
            print(*words, sep="\t", file=child.stdin, flush=True)
            return child.stdout.readline()

        yield run


@contextmanager
def read_only(*paths):
    modes = {path: path.stat().st_mode for path in paths}
    for path, mode in modes.items():
        path.chmod(mode & ~0o222)
    try:
        yield
    finally:
        for path, mode in modes.items():
            path.chmod(mode)


def all_of(folder):
    return [folder, *folder.rglob("*")]


@pytest.mark.parametrize("kind", ["indexed", "no index", "file only", "first release", "log only"])
def test_everything_but_writing_works_and_leaves_no_trace(reader, path, tmp_path, kind):
    if kind == "first release":
        path = first_release_store(tmp_path / "old" / "lab.db")
    elif kind == "log only":
        with crash(path, tmp_path / "crashed") as crashed:
            fill_store(path, [record_text()])
        (path := crashed).with_name("lab.db-shm").unlink()
    else:
        fill_store(path, [record_text()])
    if kind in ("no index", "file only"):
        shutil.rmtree(path.with_name("lab.db.index"))
    before = all_of(path.parent), path.read_bytes()
    with read_only(*[path] if kind == "file only" else all_of(path.parent)):
        assert "MSBNK-TestLab-TL000001" in reader("search", path)
        assert "TestLab" in reader("list", path) and "is sound" in reader("verify", path)
        assert reader("export", path, "-o", tmp_path / "all.zip").endswith("None)\n")
        assert "Backed" in reader("backup", path, tmp_path / "backup.db")
        assert "read-only for you" in reader("library", path, "New")
    assert (all_of(path.parent), path.read_bytes()) == before


@pytest.mark.parametrize("stays_open", [False, True])
def test_the_owners_changes_are_picked_up(reader, path, stays_open):
    with closing(Store(path)) if stays_open else nullcontext():
        for number in range(3):
            fill_store(path, [record_text(f"MSBNK-Open-N{number}")])
            with read_only(*all_of(path.parent)):
                assert f"MSBNK-Open-N{number}" in reader("search", path)


def test_so_are_those_by_an_owner_with_the_first_release(reader, tmp_path):
    path = first_release_store(tmp_path / "old" / "lab.db")
    with read_only(*all_of(path.parent)):
        assert "SE000001" in reader("search", path)
    run_sql(
        path, "DELETE FROM records WHERE library = 'Secret'; DELETE FROM libraries WHERE private"
    )
    with read_only(*all_of(path.parent)):
        found = reader("search", path)
    assert "TL000001" in found and "SE000001" not in found
