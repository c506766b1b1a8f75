"""Precursors, charges and MS levels as the headers of spectra write them."""

import re

from massfed.numbers import parse_number

_CHARGE = re.compile(r"([+-]?)(\d{0,3})(?:[.,]0*)?([+-]?)")


def without_intensity(pepmass: str) -> str:
    """The m/z of `(195.08, None)` and `195.08,1200.5`. A lower second number is an MSn stage."""
    found = re.fullmatch(r"(\()?(\d+\.\d+) ?, ?([^,()]*)(?(1)(?:,[^()]*)?\))", pepmass)
    if found and (found[1] or (parse_number(found[3]) or 0) > float(found[2])):
        return found[2]
    return pepmass


def charge_and_sign(text: str) -> tuple[int | None, str]:
    """The size and sign of `2+`, `-1` or `-0`. Of `2+ and 3+` only the sign is known."""
    options = [_CHARGE.fullmatch(option) for option in re.split(r"\s*(?:and|,(?!0))\s*", text)]
    sizes = {int(option[2] or 0) for option in options if option}
    signs = {option[1] or option[3] for option in options if option}
    return (sizes.pop() or None) if len(sizes) == 1 else None, "".join(signs)


def ms_level(text: str) -> int | None:
    """The level of `2`, `MS2` or `MS/MS`. None for any other text."""
    text = text.upper().replace(" ", "")
    found = re.fullmatch(r"(?:MS)?([1-9]\d?)(?:\.0)?", text)
    return int(found[1]) if found else {"MS": 1, "MS/MS": 2, "MSMS": 2}.get(text)
