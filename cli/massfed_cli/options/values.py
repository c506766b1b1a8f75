"""Options to a typed query, checked by the same rules as a request to the API."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from massfed.api.parsing import parse_fields
from massfed.errors import InputError
from massfed.text import shorten

T = TypeVar("T")
Command = TypeVar("Command", bound=Callable[..., Any])


# Older releases of click, which we also run on, take no type argument here.
class _Number(click.ParamType):  # type: ignore[type-arg]
    """The type of an option that takes a finite number.

    Unlike click's own types, it fails as bad input (status 1) and not as bad usage.
    """

    def __init__(self, name: str, kind: type[int] | type[float], wanted: str) -> None:
        self.name, self._kind, self._wanted = name, kind, wanted

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            if math.isfinite(number := self._kind(value)):
                return number
        except (ValueError, OverflowError):
            pass
        hint = "; write decimals with a point, and no thousands separator" if "," in value else ""
        if re.fullmatch(r"[\d.]+ ?(ppm|m?da)", value, re.IGNORECASE):
            hint = "; give the number alone, in Da or in the unit that its unit option names"
        cause = f"'{shorten(value)}' is not {self._wanted}{hint}"
        raise InputError(cause, field=param.opts[-1] if param else None)


NUMBER = _Number("number", float, "a number")
INTEGER = _Number("integer", int, "a whole number")


def option_group(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several options as one decorator."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def parse_options(kind: type[T], options: Mapping[str, Any]) -> T:
    """Build a query from the options that were given. Raises InputError, naming the option."""
    try:
        return parse_fields(kind, {name: v for name, v in options.items() if v is not None})
    except InputError as error:
        field = re.split(r"[.\[]", (error.field or "").removeprefix("filters."))[0]
        for parameter in click.get_current_context().command.params:
            if parameter.name == field:
                error.field = parameter.opts[-1]
        raise
