"""Formulas with wildcards, such as `C15H*N5O*`."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from massfed.chemistry.formula import parse_formula
from massfed.errors import InputError
from massfed.text import shorten

_WILD_ATOM = re.compile(r"(\[\d{1,3}[A-Z][a-z]?\]|[A-Z][a-z]?)\*")
_RADICAL_MARK = re.compile(r"(?<=[+-])\*\s*$")


class FormulaPattern(NamedTuple):
    """A parsed formula with wildcards: the atoms that a match must have, and those it may add."""

    counts: Mapping[str, int]
    free: frozenset[str]
    """The atoms of which a formula may have more than `counts`."""
    other_elements: bool
    """Whether a formula may also have atoms that `counts` does not name."""


def parse_formula_pattern(text: str, field: str = "formula") -> FormulaPattern:
    """Parse a formula with wildcards. Raises InputError, naming the character at fault.

    Straight after an element, `*` is any count from one up. Elsewhere it is any other elements. A
    charge is allowed, and ignored.
    """
    # Character for character, so that an error's position holds for what the user wrote.
    counted = _WILD_ATOM.sub(r"\g<1>1", _RADICAL_MARK.sub("", text))
    plain = counted.replace("*", " ")
    if found := re.search(r"\*\d", text):
        cause = f"a count follows '*' at character {found.start() + 1} of '{shorten(text)}'"
        raise InputError(cause, field=field)
    try:
        counts = parse_formula(plain, field).counts
    except InputError as error:
        cause = error.cause.replace(f"'{shorten(plain)}'", f"'{shorten(text)}'")
        raise InputError(cause, field=field) from None
    free = (atom for wild in _WILD_ATOM.findall(text) for atom in parse_formula(wild).counts)
    return FormulaPattern(counts, frozenset(free), "*" in counted)
