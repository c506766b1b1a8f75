"""A killed import, a full disk and a backup under load, with real processes and files."""

import os
import random
import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing
from itertools import islice
from types import SimpleNamespace

import pytest

from massfed.api.spectrum_search import SearchSettings
from massfed.errors import MassfedError
from massfed.records.sources import RecordFile, RecordSource
from massfed.spectrum import Spectrum
from massfed_cli.in_process_searcher import InProcessSearcher
from massfed_node.engine import Engine
from massfed_node.snapshot.folder import index_folder, update_snapshot
from massfed_node.store.backup import back_up
from massfed_node.store.importing import import_files
from massfed_node.store.store import Store
from tests.support.archives import write_archive
from tests.support.builders import random_records, record_text
from tests.support.commands import MASSFED
from tests.support.forking_importer import forking_importer
from tests.support.network import fill_store
from tests.support.shared_data import OLD_ARCHIVE, archive_files
from tests.support.waiting import wait_until

KILLS = 300
QUERY = Spectrum.from_peaks([(55.0, 10), (60.1, 100), (65.3, 50), (138.07, 20)])


def state(path):
    """Every row that a user could miss, and the answer to a search."""
    with Store(path) as store:
        assert store.db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        rows = [
            store.db.execute(query).fetchall()
            for query in (
                "SELECT name, is_private, version, records, deprecated FROM libraries ORDER BY 1",
                "SELECT accession, library, text FROM records NATURAL LEFT JOIN texts ORDER BY 1",
                "SELECT accession, text FROM history ORDER BY id",
            )
        ]
    with closing(InProcessSearcher({"store": path})) as searcher:
        ((_, answer),) = searcher.search_batch([QUERY], SearchSettings(limit=1000))
    assert answer.complete
    return rows, [(hit.accession, hit.name, hit.score) for hit in answer.hits]


def copy_of(path, folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(path.parent, folder)
    return folder / path.name


def start_import(store, sources):
    """The process, once it has opened the store. Before that a kill proves nothing."""
    process = subprocess.Popen(
        [*MASSFED, "node", "import", store, *sources],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    log = store.with_name(f"{store.name}-wal")
    wait_until(lambda: log.exists() or process.poll() is not None)
    return process


def rehearse(folder, *sources):
    """An import that updates some records and adds many, and the store before and after it."""
    present = random_records(1, 60)
    changed = [text.replace("Compound", "Renamed") for text in present[:30]]
    files = {"records.txt": "".join(changed + random_records(2, 400))}
    sources = [write_archive(folder / "new.zip", files), *sources]
    original = fill_store(folder / "original" / "lab.db", present)
    before, finished = state(original), copy_of(original, folder / "finished")
    process, began = start_import(finished, sources), time.monotonic()
    # Until the index is in place; the rest is Python's exit.
    built = set(index_folder(finished).glob("*.arrays"))
    wait_until(lambda: set(index_folder(finished).glob("*.arrays")) - built, 600)
    seconds = time.monotonic() - began
    assert process.wait() == 0
    after = state(finished)
    assert before[1] and before[1] != after[1]
    return SimpleNamespace(
        original=original, sources=sources, before=before, after=after, seconds=seconds
    )


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return rehearse(tmp_path_factory.mktemp("durability"))


def kill_imports(case, folder, times):
    """One kill at a random moment of each equal part of the import. Counts the outcomes."""
    rng, outcomes = random.Random(9), Counter()
    for part in range(times):
        store = copy_of(case.original, folder / "killed")
        process = start_import(store, case.sources)
        # The first comes at once, since on a busy machine the rehearsal overstates the time.
        time.sleep((part + rng.random()) / times * case.seconds if part else 0)
        process.kill()
        ending = "killed" if process.wait() else "finished"
        found = state(store)
        assert found in (case.before, case.after)
        outcomes[ending, "before" if found == case.before else "after"] += 1
    return outcomes


def test_a_killed_import_leaves_the_store_as_before_or_after(case, tmp_path):
    assert kill_imports(case, tmp_path, 3)["killed", "before"]


@pytest.mark.archive
@pytest.mark.skipif(not hasattr(os, "fork"), reason="each import is a fork, to save its start")
def test_three_hundred_killed_imports_of_real_records(tmp_path):
    files = dict(islice(archive_files(OLD_ARCHIVE), 0, None, 8))
    case = rehearse(tmp_path, write_archive(tmp_path / "real.zip", files))
    outcomes = Counter()
    with forking_importer() as run:
        seconds = min(
            run(copy_of(case.original, tmp_path / "timed"), case.sources)[1] for _ in "123"
        )
        rng = random.Random(9)
        # Only a process that was still running counts as killed.
        while outcomes["killed", "before"] + outcomes["killed", "after"] < KILLS:
            store = copy_of(case.original, tmp_path / "killed")
            ending, _ = run(store, case.sources, rng.random() * seconds)
            found = state(store)
            assert found in (case.before, case.after)
            assert ending == "killed" or found == case.after
            outcomes[ending, "before" if found == case.before else "after"] += 1
    print(dict(outcomes))
    assert outcomes["killed", "before"] and outcomes["killed", "after"]


def test_an_import_that_runs_out_of_room_frees_it_and_a_node_serves_on(case, tmp_path):
    pytest.importorskip("resource")
    store = copy_of(case.original, tmp_path / "full")
    limit = store.stat().st_size + 2**16
    # The child sets its own limit, as a preexec_fn would fork a process that runs gRPC's threads.
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    program = [sys.executable, "-c", f"{limited}; from massfed_cli.main import main; main()"]
    with closing(Engine(store)) as engine:
        served = engine.view(reader=False).libraries
        done = subprocess.run(
            [*program, "node", "import", store, *case.sources], capture_output=True, text=True
        )
        assert done.returncode == 1, done.stderr
        assert "free space" in done.stderr and "nothing was changed" in done.stderr
        assert store.with_name("lab.db-wal").stat().st_size == 0
        assert engine.view(reader=False).libraries == served
    assert state(store) == case.before


def test_a_full_disk_is_named_and_the_same_import_works_later(case, tmp_path):
    path = copy_of(case.original, tmp_path / "full")
    files = list(RecordSource(case.sources[0]))
    with Store(path) as store:
        store.db.execute("PRAGMA max_page_count = 50")
        with pytest.raises(MassfedError, match="the disk is full; nothing was changed"):
            import_files(store, files)
        assert state(path) == case.before
        store.db.execute("PRAGMA max_page_count = 1000000")
        import_files(store, files)
    assert state(path) == case.after


@pytest.mark.parametrize("obstacle", ["unfinished", "lock"])
def test_an_index_that_cannot_be_written_does_not_deny_the_import(case, tmp_path, obstacle):
    path = copy_of(case.original, tmp_path / "blocked")
    with Store(path) as store:
        import_files(store, RecordSource(case.sources[0]))
    (index_folder(path) / obstacle).unlink(missing_ok=True)
    (index_folder(path) / obstacle).mkdir()
    with pytest.raises(MassfedError, match=r"search index: .* The store has every change"):
        update_snapshot(path)
    (index_folder(path) / obstacle).rmdir()
    assert state(path) == case.after


def edition(number):
    texts = (record_text(f"MSBNK-Lab-L{n}", name=f"Edition {number}") for n in range(100))
    return [RecordFile("edition", None, text.encode()) for text in texts]


def test_a_backup_under_load_is_one_whole_state_of_the_store(tmp_path):
    path, stop, editions = (
        fill_store(tmp_path / "lab.db", random_records(1, 60)),
        threading.Event(),
        [],
    )

    def keep_importing():
        with Store(path) as store:
            while not stop.is_set():
                import_files(store, edition(len(editions)))
                editions.append(store.libraries())

    writer = threading.Thread(target=keep_importing)
    writer.start()
    try:
        for number in range(4):
            seen = len(editions)
            wait_until(lambda seen=seen: len(editions) > seen)
            with Store(path) as store:
                back_up(store, tmp_path / "backups" / f"{number}.db")
    finally:
        stop.set()
        writer.join()

    backups = sorted((tmp_path / "backups").iterdir())
    assert len(backups) == 4
    for backup in backups:
        with Store(backup) as store:
            number = editions.index(store.libraries())
            assert store.db.journal_mode == "wal"
        (_, _, history), hits = state(backup)
        assert len(history) == 100 * number
        assert [name for _, name, _ in hits if "Edition" in name] == [f"Edition {number}"] * 100
