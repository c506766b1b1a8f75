import pytest

from massfed_cli.demo.records import demo_records
from tests.support.network import network


@pytest.fixture(scope="module")
def demo_url(tmp_path_factory):
    records = [text for _, _, text in demo_records()]
    with network(tmp_path_factory.mktemp("docs"), records) as served:
        yield served.url


@pytest.fixture
def new_user(tmp_path, monkeypatch):
    """An empty folder to work in, and a data folder that holds nothing yet."""
    monkeypatch.setenv("MASSFED_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
