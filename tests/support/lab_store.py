"""Fixtures: a store with a public and a private library, and its path."""

import pytest

from massfed_node.store.store import Store
from tests.support.builders import record_text
from tests.support.network import fill_store


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "store" / "lab.db"
    fill_store(path, [record_text("MSBNK-Open-A1"), record_text("MSBNK-Open-A2", name="Theine")])
    return fill_store(path, [record_text("MSBNK-Secret-S1", name="Lead")], private=True)


@pytest.fixture
def store(path):
    with Store(path) as opened:
        yield opened
