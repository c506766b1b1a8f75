import gc

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """No test reads or writes the user's own files, or sends the user's token."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MASSFED_HOME", str(tmp_path_factory.mktemp("home")))
        for name in ("MASSFED_TOKEN", "MASSFED_NODE_TOKEN", "MASSFED_READER_TOKEN"):
            patch.delenv(name, raising=False)
        yield


def pytest_collection_finish():
    """What has been imported stays for good, so the collector need not walk it in every test."""
    gc.freeze()
