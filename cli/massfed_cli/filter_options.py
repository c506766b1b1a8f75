"""The options that choose which records a search may look at."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from massfed.api.filters import Filters
from massfed_cli.option_values import option_group


def _repeatable(flag: str, field: str, metavar: str, help: str) -> Callable[[Any], Any]:
    return click.option(flag, field, multiple=True, metavar=metavar, help=f"{help} Repeatable.")


_options = option_group(
    _repeatable("--library", "libraries", "NAME", "Only records of this library."),
    _repeatable("--instrument-type", "instrument_types", "TYPE", "Only this, as LC-ESI-QTOF."),
    _repeatable("--ms-type", "ms_types", "TYPE", "Only this, as MS2."),
    _repeatable("--license", "licenses", "LICENCE", "Only records under this licence."),
    click.option("--ion-mode", metavar="positive|negative", help="Only records of this polarity."),
)


def filter_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and passes `filters`: plain values for `parse_options` to check."""

    @wraps(command)
    def with_filters(**options: Any) -> None:
        filters = {name: options.pop(name) for name in Filters.__struct_fields__}
        command(filters=filters, **options)

    return _options(with_filters)
