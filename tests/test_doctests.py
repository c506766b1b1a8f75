"""Every example in a docstring, in any package, gives what it says."""

import doctest
from importlib import import_module

import pytest

from tests.support.shared_data import ROOT

MODULES = sorted(
    ".".join(path.relative_to(ROOT / package).with_suffix("").parts)
    for package in ("core", "protos", "node", "gateway", "cli")
    for path in (ROOT / package).rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of(name):
    failed, tried = doctest.testmod(import_module(name), optionflags=doctest.ELLIPSIS)
    assert tried and not failed
