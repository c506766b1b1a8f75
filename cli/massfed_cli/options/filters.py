"""The options that choose which records a search may look at."""

from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from functools import wraps
from typing import Any

import click

from massfed.api.filters import Filters
from massfed.api.record_search import RecordQuery
from massfed.client.searcher import Searcher
from massfed.records.instruments import instrument_type_test
from massfed.text import shorten
from massfed_cli.options.values import option_group

_FACETS = {
    "instrument_types": "instrument type",
    "ms_types": "MS type",
    "licenses": "licence",
}


def _repeatable(flag: str, field: str, metavar: str, help: str) -> Callable[[Any], Any]:
    return click.option(flag, field, multiple=True, metavar=metavar, help=f"{help} Repeatable.")


_options = option_group(
    _repeatable("--library", "libraries", "NAME", "Only records of this library."),
    _repeatable("--instrument-type", "instrument_types", "TYPE", "As LC-ESI-QTOF, EI or QTOF."),
    _repeatable("--ms-type", "ms_types", "TYPE", "Only this, as MS2."),
    _repeatable("--license", "licenses", "LICENCE", "Only records under this licence."),
    click.option("--ion-mode", metavar="positive|negative", help="Only records of this polarity."),
    _repeatable("--adduct", "adducts", "ADDUCT", "Only this, in any spelling, as '[M+H]+'."),
    click.option("--collision-energy", metavar="RANGE", help="As 20-40, 30+-10, '>=20' or 35."),
    click.option("--retention-time", metavar="RANGE", help="With its unit: 3-4min or 210+-15s."),
    click.option("--retention-index", metavar="RANGE", help="As 1480-1520."),
    click.option("--ccs", metavar="RANGE", help="The collision cross section, as 135-145."),
)


def filter_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the filter options, and pass their values as one dict, `filters`, for `parse_options`."""

    @wraps(command)
    def with_filters(**options: Any) -> None:
        filters = {name: options.pop(name) for name in Filters.__struct_fields__}
        command(filters=filters, **options)

    return _options(with_filters)


def unknown_filter_values(searcher: Searcher, filters: Filters) -> list[str]:
    """A warning for each filter value that the network does not have.

    A misspelt value would otherwise look like a search without a match.
    """
    warnings: list[str] = []
    if filters.libraries and (network := searcher.nodes()).complete:
        served = [library.name for node in network.nodes for library in node.libraries]
        warnings += _unknown(filters.libraries, served, "No node serves a library called")
    used = [name for name in _FACETS if getattr(filters, name)]
    if used and (counts := searcher.statistics(RecordQuery())).complete:
        for name in used:
            present = [count.value for count in getattr(counts.facets, name)]
            values = getattr(filters, name)
            if name == "instrument_types":
                values = [v for v in values if not any(map(instrument_type_test([v]), present))]
            warnings += _unknown(values, present, f"No record has the {_FACETS[name]}")
    return warnings


def _unknown(values: Iterable[str], known: list[str], lead: str) -> Iterator[str]:
    """A warning, with close spellings, for each value that is not among the known ones."""
    spelt = {each.casefold(): each for each in known}
    for value in values:
        if (folded := value.casefold()) not in spelt:
            near = [each for each in spelt if folded in each] or get_close_matches(folded, spelt)
            advice = f" Try {', '.join(shorten(spelt[each]) for each in near[:3])}." if near else ""
            yield f"{lead} '{shorten(value)}'.{advice}"
