"""Template filters that set numbers and formulas as a journal would."""

import re
from collections.abc import Callable
from typing import Any

from markupsafe import Markup, escape

from massfed.chemistry.formula import formula_or_none
from massfed.numbers import format_number

_ADDUCT = re.compile(r"(\[[^\[\]]+\])(\d?[+-]+)([*.]?)")
_LONG_DECIMAL = re.compile(r"(?<![\w./])[1-9]\d{0,8}\.\d{9,}(?![\d.eE/])")
_ATOM_COUNT = re.compile(r"(?<=[A-Za-z)])(\d+)")


def number(value: float | None, decimals: int = 4) -> str:
    """Format a number with at most so many decimals, and a true minus sign."""
    return "" if value is None else format_number(value, decimals).replace("-", "−")


def fixed(value: float | None, decimals: int = 3) -> str:
    """Format a number with exactly so many decimals, for columns."""
    return "" if value is None else f"{value:z.{decimals}f}".replace("-", "−")


def grouped(value: float, decimals: int = 0) -> str:
    """Format a number with thousands separators."""
    return f"{value:,.{decimals}f}"


def denoised(text: str) -> str:
    """Round the overlong numbers in a text, such as 417.11910584783, to six decimals."""
    return _LONG_DECIMAL.sub(lambda found: format_number(float(found[0])), text)


def count(value: int, singular: str = "", plural: str = "") -> str:
    """Format a count as `1,204`, or with a noun as `1,204 spectra`."""
    noun = singular if value == 1 or not singular else plural or f"{singular}s"
    return f"{value:,} {noun}".strip()


def percent(share: float) -> str:
    """Format a share as a whole percentage. Only exactly 0 and 1 become 0% and 100%."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def ppm(error: float | None) -> str:
    """Format a mass error with its sign."""
    return "" if error is None else f"{error:+.1f}".replace("-", "−")


def minutes(seconds: float | None) -> str:
    return "" if seconds is None else fixed(seconds / 60, 2)


def formula(text: str | None) -> Markup:
    """A chemical formula as HTML, with subscripts, isotopes and charge.

    Text that is no formula stays as it is.
    """
    parsed = formula_or_none(text)
    if parsed is None:
        return escape(text or "")
    marked = re.sub(r"\[(\d+)(\w+)\]", r"<sup>\1</sup>\2", parsed.hill)
    marked = re.sub(r"(?<=[A-Za-z])(\d+)", r"<sub>\1</sub>", marked)
    if parsed.charge:
        size = abs(parsed.charge)
        marked += f"<sup>{size if size > 1 else ''}{'+' if parsed.charge > 0 else '−'}</sup>"
    return Markup(f'<span class="formula">{marked}</span>')


def adduct(text: str | None) -> Markup:
    """An adduct such as `[M+NH4]+` as HTML, with subscripts and a raised charge.

    Text that is no adduct stays as it is.
    """
    found = _ADDUCT.fullmatch(text or "")
    if not found:
        return escape(text or "")
    parts = _ATOM_COUNT.split(found[1].replace("-", "−"))
    body = Markup().join(
        Markup("<sub>{}</sub>").format(part) if index % 2 else part
        for index, part in enumerate(parts)
    )
    charge = found[2].replace("-", "−") + ("•" if found[3] else "")
    return Markup('<span class="formula">{}<sup>{}</sup></span>').format(body, charge)


def prose(text: str) -> Markup:
    """Text with m/z in italics."""
    return Markup("<i>m/z</i>").join(text.split("m/z"))


def sentence(text: str) -> str:
    """An error's message with a capital and a full stop."""
    if not text.startswith("m/z"):
        text = text[:1].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each
    for each in (
        *(number, fixed, grouped, denoised, count, percent, ppm, minutes),
        *(formula, adduct, prose, sentence),
    )
}
