"""Stores of other releases: an older one is migrated once, and a newer one is left alone."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from massfed.errors import MassfedError
from massfed_node.engine import Engine
from massfed_node.store.columns import DERIVATION
from massfed_node.store.editing import create_library
from massfed_node.store.schema import SCHEMA_VERSION
from massfed_node.store.store import Store
from tests.support.store_files import first_release_store, run_sql

DERIVATION_OF_VERSION = {1: "1", 2: "1", 3: "1", 4: "2"}
"""Add a line for each new store version, and change none."""


def test_a_new_derivation_comes_with_a_new_store_version():
    assert DERIVATION_OF_VERSION[SCHEMA_VERSION] == DERIVATION


@pytest.mark.parametrize(
    "upgrade",
    [
        f"PRAGMA user_version = {SCHEMA_VERSION + 1}",
        "UPDATE meta SET value = '10' WHERE key = 'derivation'",
    ],
)
def test_a_store_that_a_newer_release_takes_over_is_left_alone(path, upgrade):
    with closing(Engine(path)) as engine, Store(path) as store:
        engine.view(reader=False)
        run_sql(path, f"UPDATE meta SET value = '9.1.0' WHERE key = 'release'; {upgrade}")
        before = list(store.db.conn.iterdump())
        for use in 2 * (
            lambda: Store(path),
            lambda: create_library(store, "New", False),
            lambda: engine.view(reader=False),
        ):
            with pytest.raises(MassfedError, match=r"lab\.db was written by a newer .*9\.1\.0"):
                use()
        assert list(store.db.conn.iterdump()) == before


@pytest.mark.parametrize("is_new", [False, True])
def test_all_who_open_a_store_at_once_get_the_same_one(tmp_path, is_new):
    together = threading.Barrier(4)

    def store_id(path):
        together.wait()
        with Store(path, create=True) as store:
            return store.holdings().store_id

    with ThreadPoolExecutor(4) as pool:
        for path in (tmp_path / f"{number}.db" for number in range(8)):
            if not is_new:
                first_release_store(path)
            assert len(set(pool.map(store_id, [path] * 4))) == 1


def test_migrating_stops_the_first_release_at_its_first_statement(tmp_path):
    path, first = first_release_store(tmp_path / "lab.db"), "SELECT name, private FROM libraries"
    with closing(sqlite3.connect(path)) as running:
        running.execute(first).fetchall()
        Store(path).close()
        with pytest.raises(sqlite3.OperationalError, match="no such column"):
            running.execute(first)
