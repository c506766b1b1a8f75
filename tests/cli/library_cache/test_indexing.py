"""Library files are indexed once, follow their changes, and leave nothing behind."""

import os
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from massfed.errors import InputError, MassfedError
from massfed_cli.library_cache import indexing, slots
from massfed_cli.library_cache.indexing import indexed
from massfed_node.store.store import Store
from tests.support.commands import command
from tests.support.libraries import CAFFEINE, SALICYLIC, msp


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MASSFED_HOME", str(tmp_path / "home"))
    return tmp_path / "home" / "library-files"


@pytest.fixture
def library(tmp_path):
    return write(tmp_path / "libraries" / "mine.msp", CAFFEINE, SALICYLIC)


def write(path, *entries):
    path.parent.mkdir(exist_ok=True)
    path.write_text(msp(*entries))
    return path


def manifest(path):
    with Store(path) as store:
        return [row for each in store.libraries() for row in store.manifest(each.name)]


def held(*paths):
    with indexed(paths) as stores:
        return [row for each in stores for row in manifest(each.store)]


def folders(cache):
    return [each for each in cache.iterdir() if each.is_dir()]


def test_it_holds_what_an_import_gives_and_is_reused(library, tmp_path, capsys):
    with zipfile.ZipFile(archive := tmp_path / "all.zip", "w") as packed:
        packed.write(library, "mine.msp")
    command("node", "import", tmp_path / "lab.db", library)
    for source in (library, library.parent, archive):
        assert held(source) == manifest(tmp_path / "lab.db")
        assert "Missing: instrument type (2)" in capsys.readouterr().err
        assert len(held(source)) == 2 and capsys.readouterr().err == ""
    assert list(library.parent.iterdir()) == [library]


def test_a_change_shows_even_if_size_and_time_are_kept(library, cache):
    before, status = held(library), library.stat()
    write(library, CAFFEINE, SALICYLIC | {"DB#": "lib3"})
    os.utime(library, ns=(status.st_atime_ns, status.st_mtime_ns + (os.name == "nt") * 10**9))
    assert [accession for accession, _ in held(library)] == [before[0][0], "MSBNK-mine-LIB3"]
    assert len(folders(cache)) == 1


def test_an_upgrade_indexes_anew(library, cache, monkeypatch, capsys):
    held(library)
    monkeypatch.setattr(indexing, "__version__", "99.0")
    held(library)
    assert capsys.readouterr().err.count("Indexing") == 2 and len(folders(cache)) == 1


@pytest.mark.parametrize("name", ["store.db", "contents.json"])
@pytest.mark.parametrize("damage", [lambda data: data.replace(b"mine", b"m\xffne"), lambda _: b""])
def test_a_damaged_cache_is_made_again(library, cache, name, damage, capsys):
    expected, file = held(library), folders(cache)[0] / name
    file.write_bytes(damage(file.read_bytes()).replace(b"checksum", b"other"))
    assert held(library) == expected and capsys.readouterr().err.count("Indexing") == 2


def test_an_interruption_or_an_edit_meanwhile_leaves_nothing(library, cache, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    for step, error in ((interrupt, KeyboardInterrupt), (lambda _: write(library), InputError)):
        monkeypatch.setattr(indexing, "update_snapshot", step)
        with pytest.raises(error):
            held(library)
        assert folders(cache) == []


def test_of_two_commands_one_indexes_and_the_other_waits(library, monkeypatch):
    said, waiting, build = [], threading.Event(), indexing.update_snapshot

    def note(line):
        said.append(line.split()[0])
        if line.startswith("Waiting"):
            waiting.set()

    monkeypatch.setattr(indexing, "note", note)
    monkeypatch.setattr(indexing, "update_snapshot", lambda path: waiting.wait(60) and build(path))
    with ThreadPoolExecutor() as threads:
        first, second = threads.map(held, [library, library])
    assert first == second and (said.count("Indexing"), said.count("Waiting")) == (1, 1)


def test_a_store_in_use_outlives_its_file(library, cache):
    with indexed([library]) as (old,):
        assert len(held(write(library, CAFFEINE))) == 1
        assert len(manifest(old.store)) == 2
    assert len(held(library)) == 1 and len(folders(cache)) == 1


def test_idle_stores_and_those_past_the_limit_go(library, cache, monkeypatch):
    held(library)
    long_ago = time.time() - (slots.MAX_IDLE_DAYS + 1) * 86_400
    os.utime((idle := folders(cache)[0]) / "contents.json", (long_ago, long_ago))
    others = [write(library.with_stem(name), CAFFEINE) for name in ("a", "b")]
    for other in others:
        held(other)
    assert not idle.exists() and len(folders(cache)) == 2
    monkeypatch.setattr(slots, "MAX_BYTES", 1)
    with indexed(others[:1]) as (latest,):
        pass
    assert folders(cache) == [latest.store.parent]


def test_two_files_of_one_name_keep_all_their_entries(library, tmp_path, capsys):
    other = write(tmp_path / "other" / "mine.msp", CAFFEINE, CAFFEINE | {"DB#": "lib2"})
    assert len({accession for accession, _ in held(library, other)}) == 3
    capsys.readouterr()
    assert len(held(library, other)) == 3 and capsys.readouterr().err == ""


def test_what_a_search_would_miss_is_said_every_time(library, capsys):
    write(library, CAFFEINE | {"Precursor_type": None}, SALICYLIC | {"peaks": "93.0 x"})
    for _ in range(2):
        assert len(held(library)) == 1
        said = capsys.readouterr().err
        assert f"skipped {library}, line" in said and "no ion mode is stated for 1 entry" in said


def test_what_cannot_be_indexed_is_named(library, tmp_path, cache, monkeypatch):
    broken = write(tmp_path / "broken.msp", CAFFEINE | {"peaks": "93.0 x"})
    causes = {broken: "no readable record", Path("nowhere"): "no such", tmp_path: "data folder"}
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            held(path)
    assert folders(cache) == []
    monkeypatch.setenv("MASSFED_HOME", str(broken))
    with pytest.raises(MassfedError, match="MASSFED_HOME chooses"):
        held(library)
