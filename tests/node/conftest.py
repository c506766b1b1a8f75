from tests.support.lab_store import path, store  # noqa: F401
