"""A registry, a lab's store and a port, from which each test builds what it needs."""

import pytest

from massfed_gateway.joining import route
from massfed_node.joining import connection
from tests.support.builders import record_text
from tests.support.joining import free_port, invite
from tests.support.network import fill_store, gateway


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(connection, "RETRY_SECONDS", 0.02)
    monkeypatch.setattr(route, "_STANDING_SECONDS", 0.02)


class Site:
    """An operator's registry, and the gateway that serves it."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.registry, self.port = folder, folder / "registry.toml", free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def invite(self, name="lab", url=None, libraries=("Lab",), **options):
        return invite(self.registry, name, url or self.url, libraries, **options)

    def serve(self, data="data", **settings):
        return gateway([], self.folder / data, port=self.port, registry=self.registry, **settings)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")


@pytest.fixture
def other_site(tmp_path):
    return Site(tmp_path / "other")


@pytest.fixture
def store(tmp_path):
    return fill_store(tmp_path / "lab.db", [record_text("MSBNK-Lab-A1")])
