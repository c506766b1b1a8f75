"""Ranges of numbers, as filters take them: typed, or as text such as `3.2-3.8 min`."""

import math
import re
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from massfed.errors import InputError
from massfed.numbers import format_exactly
from massfed.text import shorten

Bound = Annotated[float, Meta(ge=0, le=1e9)]

_NUMBER = r"(\d{1,9}(?:\.\d*)?|\.\d+)"
_FROM_TO = re.compile(rf"{_NUMBER}(?:-|–|to){_NUMBER}")
_AROUND = re.compile(rf"{_NUMBER}(?:±|\+/?-){_NUMBER}")
_ONE = re.compile(rf"(>=|≥|<=|≤|){_NUMBER}")
_TIME_UNIT = re.compile(r"(?:(s|secs?|seconds?)|mins?|minutes?)$")
_MAX_TEXT = 100


class Range(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """The numbers from `min` to `max`, both included. Either may be left out."""

    min: Bound | None = None
    max: Bound | None = None

    def __post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise InputError("give min, max or both")
        low, high = self.bounds
        if low > high:
            raise InputError(f"'{self}' ends below its start")

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest value that passes, in the unit that hits have."""
        return self.min or 0.0, math.inf if self.max is None else self.max

    def __str__(self) -> str:
        """The range as `range_fields` reads it."""
        low, high = (each is not None and format_exactly(each) for each in (self.min, self.max))
        if low and high:
            return low if low == high else f"{low}-{high}"
        return f">={low}" if low else f"<={high}"


class TimeRange(Range, frozen=True, kw_only=True):
    """A range of times. The unit has no default, as both are common."""

    unit: Literal["s", "min"]

    @property
    def bounds(self) -> tuple[float, float]:
        # Rounded as a record's time is, so that a bound in minutes meets the same one in seconds.
        low, high = (round(each * (60 if self.unit == "min" else 1), 9) for each in super().bounds)
        return low, high

    def __str__(self) -> str:
        return f"{super().__str__()} {self.unit}"


def range_fields(given: Any, field: str, is_time: bool = False) -> Any:
    """The fields of a range that is given as text, a number or a pair. Raises InputError.

    Anything else is returned as it is.

    >>> range_fields("3.5 ± 0.25 min", "retention_time", is_time=True)
    {'min': 3.25, 'max': 3.75, 'unit': 'min'}
    """
    if isinstance(given, str):
        return _read(given, field, is_time)
    pair = (given, given) if isinstance(given, int | float) else given
    if not (isinstance(pair, list | tuple) and len(pair) == 2):
        return given
    if is_time:
        raise InputError("needs a unit, as in '3.2-3.8 min' or '190-230 s'", field=field)
    return {"min": pair[0], "max": pair[1]}


def _read(text: str, field: str, is_time: bool) -> dict[str, Any]:
    compact = "".join(text.lower().split()) if len(text) <= _MAX_TEXT else ""
    unit = _TIME_UNIT.search(compact) if is_time else None
    bounds = _bounds(compact[: unit.start()] if unit else compact)
    if bounds is None:
        forms = "3.2-3.8 min, 210±15 s or >=2 min" if is_time else "20-40, 30±10, >=20 or 35"
        raise InputError(f"'{shorten(text)}' is not a range; write it like {forms}", field=field)
    fields: dict[str, Any] = {"min": bounds[0], "max": bounds[1]}
    if unit:
        return fields | {"unit": "s" if unit[1] else "min"}
    if is_time:
        raise InputError(f"'{shorten(text)}' needs a unit; add min or s", field=field)
    return fields


def _bounds(text: str) -> tuple[float | None, float | None] | None:
    if found := _FROM_TO.fullmatch(text.replace("..", "-")):
        return float(found[1]), float(found[2])
    if found := _AROUND.fullmatch(text):
        middle, reach = float(found[1]), float(found[2])
        return max(round(middle - reach, 9), 0.0), round(middle + reach, 9)
    if found := _ONE.fullmatch(text):
        sign, value = found[1], float(found[2])
        return None if sign in ("<=", "≤") else value, None if sign in (">=", "≥") else value
    return None
