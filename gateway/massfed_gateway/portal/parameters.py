"""The parameters of a page's URL or form, and the typed query that they stand for."""

import re
from collections.abc import Iterable
from typing import Any, Self, TypeVar
from urllib.parse import urlencode

from massfed.api.filters import LIST_FILTERS, Filters
from massfed.api.parsing import parse_fields
from massfed.errors import InputError
from massfed.numbers import parse_number
from massfed.text import shorten

T = TypeVar("T")

FILTERS = Filters.__struct_fields__

_NUMBERS = frozenset(
    {"tolerance", "cutoff", "precursor_mz", "precursor_tolerance", "min_score", "exact_mass"}
    | {"min_intensity", "formula_tolerance_ppm", "intensity_power", "mz_power"}
)
_NUMBER_LISTS = frozenset({"peaks", "peak_differences", "neutral_losses"})
_FORMULA_LISTS = frozenset({"ion_formulas", "loss_formulas"})
_DECIMAL_COMMA = re.compile(r"\d+,\d+")


class Parameters:
    """The `(name, text)` pairs of a URL or form, as the user gave them. Blank ones are dropped."""

    def __init__(self, pairs: Iterable[tuple[str, object]] = ()) -> None:
        self.pairs = [
            (name, value) for name, value in pairs if isinstance(value, str) and value.strip()
        ]

    def get(self, name: str, default: str = "") -> str:
        return next(iter(self.all(name)), default)

    def all(self, name: str) -> list[str]:
        return [value for each, value in self.pairs if each == name]

    def count(self, name: str) -> int:
        """An offset or count that the portal itself wrote, as a number. Anything else is 0."""
        return int(text) if (text := self.get(name)).isdecimal() and len(text) < 10 else 0

    def decimals(self, *names: str) -> list[int]:
        """How many decimals each number in these parameters was typed with. Raises InputError."""
        words = [
            word
            for name in names
            for word in (
                _number_words(self.get(name), name) if name in _NUMBER_LISTS else [self.get(name)]
            )
        ]
        return [len(each) for each in re.findall(r"\d+(?:[.,](\d*))?", " ".join(words))]

    def only(self, *names: str) -> Self:
        return type(self)(pair for pair in self.pairs if pair[0] in names)

    def without(self, *names: str) -> Self:
        return type(self)(pair for pair in self.pairs if pair[0] not in names)

    def without_value(self, name: str, value: str) -> Self:
        return type(self)(pair for pair in self.pairs if pair != (name, value))

    def changed(self, **texts: str | None) -> Self:
        """A copy with these parameters replaced. None or a blank text removes one."""
        return type(self)([*self.without(*texts).pairs, *texts.items()])

    def url(self, path: str) -> str:
        query = urlencode(self.pairs, safe=":,", errors="replace")
        return f"{path}?{query}" if query else path

    def query(self, kind: type[T], names: Iterable[str], **defaults: Any) -> T:
        """Build a query from the named parameters and the filters, checked as the API would.

        Raises InputError.
        """
        fields = {name: _value(name, self.get(name)) for name in names if self.get(name)}
        filters = {
            name: self.all(name) if name in LIST_FILTERS else self.get(name)
            for name in FILTERS
            if self.get(name)
        }
        if "adducts" in filters:
            filters["adducts"] = re.findall(r"[^\s,;][^,;]*", ",".join(self.all("adducts")))
        return parse_fields(kind, defaults | fields | {"filters": filters}, from_text=True)


def read_number(text: str, field: str) -> float:
    number = parse_number(text.strip().replace("−", "-"))
    if number is None:
        raise InputError(f"'{shorten(text)}' is not a number", field=field)
    return number


def _value(name: str, text: str) -> Any:
    """Convert a parameter's text to the number, list or text that its field takes."""
    if name in _NUMBERS:
        return read_number(text, name)
    if name in _NUMBER_LISTS:
        return [read_number(word, name) for word in _number_words(text, name)]
    if name in _FORMULA_LISTS:
        return re.findall(r"[^\s,;]+", text)
    # A molfile's blank first lines count.
    return text if name == "substructure" else text.strip()


def _number_words(text: str, field: str) -> list[str]:
    """Split a list of numbers, in which a comma may be a separator or a decimal comma.

    Raises InputError if it could be either.
    """
    words = [word.strip(",") for word in re.findall(r"[^\s;]+", text) if word.strip(",")]
    if "." in text or not any(map(_DECIMAL_COMMA.fullmatch, words)):
        return re.findall(r"[^\s,;]+", text)
    if len(words) == 1 and ",0" not in text:
        cause = f"'{shorten(words[0])}' could be one value or two; use a decimal point or a space"
        raise InputError(cause, field=field)
    return words
