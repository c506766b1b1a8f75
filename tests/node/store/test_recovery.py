"""A backup that is copied over a crashed store, and `node recover`."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from massfed.errors import MassfedError
from massfed_node.engine import Engine
from massfed_node.store.backup import back_up
from massfed_node.store.editing import set_private
from massfed_node.store.files import log_of
from massfed_node.store.recovery import recover
from massfed_node.store.store import Store
from tests.support.builders import random_records, record_text
from tests.support.commands import command, server
from tests.support.network import fill_store
from tests.support.store_files import crash, first_release_store, run_sql


def libraries(path):
    with Store(path) as store:
        return store.libraries()


def backup_of(path, target):
    with Store(path) as store:
        back_up(store, target)
    return target


def sqlite_backup(path, target):
    """As release 0.1.0 makes one."""
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(target)) as copy:
        source.backup(copy)
    return target


def assert_refused_untouched(path):
    before = path.read_bytes(), log_of(path).read_bytes()
    for _ in range(2):
        with pytest.raises(MassfedError, match=r"log lab\.db-wal .* `massfed node recover "):
            Store(path)
    assert (path.read_bytes(), log_of(path).read_bytes()) == before


@pytest.mark.parametrize("copy", [backup_of, sqlite_backup, shutil.copy, None])
def test_a_backup_under_an_old_log_is_refused_and_then_recovered(path, tmp_path, copy):
    backup = copy(path, tmp_path / "b.db") if copy else first_release_store(tmp_path / "b.db")
    saved = backup.read_bytes()
    fill_store(path, random_records(1, 20))
    with crash(path, tmp_path / "crashed") as crashed:
        fill_store(path, random_records(2, 20))
    shutil.copyfile(backup, crashed)
    assert_refused_untouched(crashed)
    log = log_of(crashed).read_bytes()

    for source in (crashed, backup):
        assert command("node", "recover", crashed, "--from", source)[1] is None
        assert libraries(crashed) == libraries(shutil.copy(backup, tmp_path / "expected.db"))
    assert backup.read_bytes() == saved and not list(tmp_path.glob("b.db?*"))
    assert len(list(crashed.parent.glob("lab.displaced-*.db"))) == 2
    assert log in [each.read_bytes() for each in crashed.parent.glob("lab.displaced-*.db-wal")]


@pytest.mark.parametrize("copy", [sqlite_backup, shutil.copy])
def test_the_log_of_the_first_release_is_judged_without_stamps(tmp_path, copy):
    path = first_release_store(tmp_path / "old" / "lab.db")
    backup = copy(path, tmp_path / "backup.db")
    grow = "INSERT INTO history (accession, text) VALUES ('A1', zeroblob(99000))"
    run_sql(path, grow)
    with crash(path, tmp_path / "crashed") as crashed:
        run_sql(path, f"{grow}; UPDATE libraries SET private = 1")
    shutil.copytree(crashed.parent, tmp_path / "untouched")
    assert all(each.private for each in libraries(tmp_path / "untouched" / "lab.db"))
    shutil.copyfile(backup, crashed)
    assert_refused_untouched(crashed)


@pytest.mark.parametrize("pages_folded_in", [0, 1, 5, 30, 1000])
def test_a_crash_even_within_a_checkpoint_is_no_alarm(path, tmp_path, pages_folded_in):
    with crash(path, tmp_path / "crashed") as crashed:
        fill_store(path, random_records(1, 60))
        fill_store(path, random_records(2, 60))
    with crashed.open("rb+") as file:
        file.write(path.read_bytes()[: pages_folded_in * 16384])
    assert libraries(crashed) == libraries(path)


def test_a_change_to_a_served_store_leaves_no_log_to_replay(path):
    with closing(Engine(path)):
        fill_store(path, random_records(1, 5))
        assert log_of(path).stat().st_size == 0


@pytest.mark.parametrize("wreck", [lambda p: p.unlink(), lambda p: p.write_bytes(b"junk" * 9999)])
def test_a_missing_or_wrecked_store_is_recovered_from_a_copied_folder(path, tmp_path, wreck):
    with crash(path, tmp_path / "copied") as backup:
        fill_store(path, [record_text("MSBNK-Open-A3")])
    expected = libraries(path)
    wreck(path)
    assert "with 4 records" in command("node", "recover", path, "--from", backup)[0]
    assert libraries(path) == expected


def test_recovering_publishes_nothing(path, tmp_path):
    backup = backup_of(path, tmp_path / "backup.db")
    with Store(path) as store:
        set_private(store, "Open", True)
    assert command("node", "recover", path, "--from", backup)[1] is None
    assert all(each.private for each in libraries(path))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda p: p.write_bytes(b""), "is empty"),
        (lambda p: p.write_bytes(b"junk" * 999), "not a massfed store"),
        (lambda p: p.write_bytes(p.read_bytes()[:99_000]), "damaged"),
        (lambda p: run_sql(p, "DELETE FROM texts"), "MSBNK-Open-A1: its text is missing"),
        (lambda p: run_sql(p, "PRAGMA user_version = 99"), "newer release"),
    ],
)
def test_a_bad_backup_changes_nothing(path, tmp_path, spoil, words):
    spoil(backup := backup_of(path, tmp_path / "backup.db"))
    before = path.read_bytes(), sorted(path.parent.iterdir())
    error = str(command("node", "recover", path, "--from", backup)[1])
    assert error.startswith(str(backup)) and words in error
    assert (path.read_bytes(), sorted(path.parent.iterdir())) == before


def test_a_store_that_is_served_is_not_replaced(path, tmp_path):
    backup = backup_of(path, tmp_path / "backup.db")
    with server("node", "serve", path, "--port", 0):
        assert "is in use" in str(command("node", "recover", path, "--from", backup)[1])
    assert command("node", "recover", path, "--from", backup)[1] is None


def test_nothing_is_put_aside_where_there_was_no_store(path, tmp_path):
    assert recover(tmp_path / "new" / "fresh.db", path).displaced == []
    assert [each.name for each in (tmp_path / "new").glob("*.db")] == ["fresh.db"]
