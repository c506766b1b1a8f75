"""Every signature in the Python page can be called as it is written."""

import ast
import inspect
import re

import pytest

import massfed
from tests.support.shared_data import ROOT

PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
TABLES = "\n".join(line for line in PAGE.splitlines() if line.startswith("|"))
SIGNATURES = re.findall(r"`(?:massfed\.)?([\w.]+)\(([^`]*)\)`", TABLES)


def function_named(name):
    first, *rest = name.split(".")
    owner = next(e for e in (massfed.Client, massfed.Record, massfed) if hasattr(e, first))
    found = getattr(owner, first)
    return getattr(found, rest[0]) if rest else found


@pytest.mark.parametrize(("name", "text"), SIGNATURES, ids=[name for name, _ in SIGNATURES])
def test_a_signature_matches_the_code(name, text):
    actual = dict(inspect.signature(function_named(name)).parameters)
    actual.pop("self", None)
    shown = ast.parse(f"def f({text.removesuffix(', ...')}): pass").body[0].args
    names = [each.arg for each in shown.args]
    positional = [n for n, each in actual.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert names == positional[: len(names)]
    for parameter, default in zip(reversed(names), reversed(shown.defaults), strict=False):
        assert actual[parameter].default == ast.literal_eval(default)
    keywords = [each.arg for each in shown.kwonlyargs]
    inspect.Signature(list(actual.values())).bind(*names, **dict.fromkeys(keywords))
    assert not shown.vararg or actual[shown.vararg.arg].kind == inspect.Parameter.VAR_POSITIONAL
    assert not shown.kwarg or any(each.kind == each.VAR_KEYWORD for each in actual.values())


def test_the_page_has_signatures():
    assert len(SIGNATURES) > 12
