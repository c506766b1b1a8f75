"""The rows of a catalogue that pass a search's filters."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from massfed.api.filters import Filters
from massfed.api.ranges import Range
from massfed.chemistry.adduct import adduct_stages
from massfed.records.collision_energy import collision_energies
from massfed.records.instruments import instrument_type_test
from massfed.records.record import canonical_ms_type
from massfed_node.snapshot.arrays import Arrays, StringColumn

Mask = NDArray[np.bool_]

FACETS = ("library", "instrument_type", "ms_type", "license", "ion_mode")
TEXT_COLUMNS = (*FACETS, "adduct", "collision_energy")
"""The dictionary-encoded columns: distinct values, with '' for unknown, and a code a row."""
NUMBER_COLUMNS = ("retention_time", "retention_index", "ccs")
"""The numeric columns, which hold NaN where the value is unknown."""


class FilterColumns:
    """The columns that filters test. Those other than the facets are decoded only when used."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self.codes = {facet: arrays[f"{facet}.codes"] for facet in FACETS}
        self.values = {facet: self._texts(facet) for facet in FACETS}

    def allowed(self, filters: Filters, hidden: frozenset[str]) -> Mask | None:
        """The mask of rows that pass the filters and are not hidden, or None if all do."""
        mask = None
        for rows in self._masks(filters, hidden):
            mask = rows if mask is None else mask & rows
        return mask

    def _masks(self, filters: Filters, hidden: frozenset[str]) -> Iterator[Mask]:
        for column, passes in self._passing_values(filters, hidden):
            if not all(passes):
                yield np.array(passes)[self._arrays[f"{column}.codes"]]
        for column in NUMBER_COLUMNS:
            if isinstance(wanted := getattr(filters, column), Range):
                low, high = wanted.bounds
                yield (self._arrays[column] >= low) & (self._arrays[column] <= high)

    def _passing_values(
        self, filters: Filters, hidden: frozenset[str]
    ) -> Iterator[tuple[str, list[bool]]]:
        """For each text column that is filtered, which of its distinct values pass."""
        yield "library", [name not in hidden for name in self.values["library"]]
        for facet, test in _facet_tests(filters):
            yield facet, [test(value) for value in self.values[facet]]
        if adducts := filters.parsed_adducts():
            stated = map(adduct_stages, self._texts("adduct"))
            yield "adduct", [bool(each and adducts.intersection(each[-1])) for each in stated]
        if isinstance(filters.collision_energy, Range):
            low, high = filters.collision_energy.bounds
            overlap = [any(a <= high and b >= low for a, b in each) for each in self._energies]
            yield "collision_energy", overlap

    @cached_property
    def _energies(self) -> list[list[tuple[float, float]]]:
        return [collision_energies(text) for text in self._texts("collision_energy")]

    def _texts(self, column: str) -> list[str]:
        return StringColumn(f"{column}.values", self._arrays).texts()


def _facet_tests(filters: Filters) -> Iterator[tuple[str, Callable[[str], bool]]]:
    """Each facet that is filtered, with the test of its values."""
    if filters.instrument_types:
        yield "instrument_type", instrument_type_test(filters.instrument_types)
    wanted = {
        "library": filters.libraries,
        "ms_type": [canonical_ms_type(ms_type) for ms_type in filters.ms_types],
        "license": filters.licenses,
        "ion_mode": [filters.ion_mode] if filters.ion_mode else [],
    }
    for facet, values in wanted.items():
        if values:
            yield facet, _is_among({value.casefold() for value in values})


def _is_among(chosen: set[str]) -> Callable[[str], bool]:
    return lambda value: value.casefold() in chosen
