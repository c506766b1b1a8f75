"""Fixtures: a sound node, which tests in several folders start from."""

import pytest

from tests.support.builders import record_text
from tests.support.network import fill_store, node


@pytest.fixture(scope="session")
def good_store(tmp_path_factory):
    """One record, MSBNK-Good-G1, in the library Good."""
    return fill_store(tmp_path_factory.mktemp("good") / "good.db", [record_text("MSBNK-Good-G1")])


@pytest.fixture(scope="session")
def good_node(good_store):
    with node(good_store) as address:
        yield address
