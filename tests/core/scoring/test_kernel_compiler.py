"""The kernel cache, in fresh processes."""

import os
import subprocess
import sys

import pytest

KERNEL = """
import numba
from constant import VALUE
from massfed.scoring.kernel_compiler import Kernel

def add(x):
    return x + VALUE

print(Kernel(add, numba.int64).run(1))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL, encoding="utf-8")

    def run(value, **variables):
        (tmp_path / "constant.py").write_text(f"VALUE = {value}", encoding="utf-8")
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        return int(subprocess.check_output(command, env=environment))

    return run


@pytest.mark.slow
def test_neither_a_stale_nor_a_damaged_cache_is_used(run, tmp_path):
    assert run(1) == 2
    assert run(2) == 3
    cached = list((tmp_path / "cache").rglob("*.nbc"))
    assert cached
    for path in cached:
        path.write_bytes(b"damaged")
    assert run(2) == 3


def test_a_kernel_runs_where_no_cache_can_be_written(run, tmp_path):
    blocked = str(tmp_path / "kernel.py" / "cache")
    only_that_folder = "UserProvidedCacheLocator"
    assert run(1, NUMBA_CACHE_DIR=blocked, NUMBA_CACHE_LOCATOR_CLASSES=only_that_folder) == 2
    assert not list(tmp_path.rglob("*.nbc"))
