"""One collection's rows across a snapshot's base and its delta."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.filters import Filters
from massfed.spectrum import Integers
from massfed_node.record_index.index import RecordIndex
from massfed_node.record_index.structures import Structures
from massfed_node.snapshot.arrays import Arrays, section
from massfed_node.snapshot.catalogue import Catalogue
from massfed_node.snapshot.filtering import Mask
from massfed_node.spectrum_index.index import SpectrumIndex

_ROW_BITS = 25


class Part(NamedTuple):
    """One collection of one file, with its indexes. All share the catalogue's rows."""

    catalogue: Catalogue
    spectra: SpectrumIndex
    records: RecordIndex

    @classmethod
    def of(cls, arrays: Arrays, structures: Structures) -> "Part":
        catalogue = Catalogue(section("catalogue", arrays))
        spectra = SpectrumIndex(catalogue.table, section("spectra", arrays))
        return cls(
            catalogue, spectra, RecordIndex(catalogue, section("records", arrays), structures)
        )


class Parts:
    """A collection's base and delta as one sequence of rows, the base's first.

    The base's rows that the delta has replaced keep their numbers, but no mask allows them.
    """

    def __init__(self, base: Part, delta: Part | None, replaced: Integers) -> None:
        self.base, self._replaced = base, replaced
        self.delta = delta if delta and len(delta.catalogue) else None
        self.all = [base, self.delta] if self.delta else [base]
        self.first_of_delta = len(base.catalogue)
        if self.delta:
            self._places = base.catalogue.accessions.searchsorted(self.delta.catalogue.accessions)

    def __len__(self) -> int:
        return sum(len(part.catalogue) for part in self.all)

    def allowed(self, filters: Filters, hidden: frozenset[str]) -> Mask | None:
        """The mask of rows that pass the filters and are not hidden, or None if all do."""
        masks = [part.catalogue.filters.allowed(filters, hidden) for part in self.all]
        if not (self.delta or len(self._replaced)):
            return masks[0]
        mask = np.ones(len(self), np.bool_)
        for (_, _, own), passing in zip(self.each(mask), masks, strict=True):
            if own is not None and passing is not None:
                own &= passing
        mask[self._replaced] = False
        return mask

    def each(self, allowed: Mask | None) -> Iterator[tuple[Part, int, Mask | None]]:
        """Each part with its first row and its share of a mask."""
        for part, first in zip(self.all, (0, self.first_of_delta), strict=False):
            end = first + len(part.catalogue)
            yield part, first, None if allowed is None else allowed[first:end]

    def accession_order(self, rows: Integers) -> Integers:
        """Numbers that sort as the accessions of these rows do."""
        if not self.delta:
            return rows
        keys, new = (2 * rows + 1) << (_ROW_BITS - 1), rows >= self.first_of_delta
        own = rows[new] - self.first_of_delta
        keys[new] = (self._places[own] << _ROW_BITS) + own
        return keys

    def in_order(self, rows: Integers) -> Integers | slice:
        """The index that sorts rows by accession, given that each part's are sorted."""
        return self.accession_order(rows).argsort(kind="stable") if self.delta else slice(None)

    def split(self, rows: Integers) -> list[tuple[Part, Integers]]:
        """Each part with its own numbers of these rows, which must be in ascending order."""
        if not self.delta:
            return [(self.base, rows)]
        cut = rows.searchsorted(self.first_of_delta)
        return [(self.base, rows[:cut]), (self.delta, rows[cut:] - self.first_of_delta)]

    def gather(
        self, rows: Integers, column: Callable[[Part, Integers], NDArray[Any]]
    ) -> NDArray[Any]:
        """One value for each of these rows, which may be in any order.

        `column` gives the values of one part, by that part's own row numbers.
        """
        if not self.delta:
            return column(self.base, rows)
        order = rows.argsort(kind="stable")
        found = np.concatenate([column(*each) for each in self.split(rows[order])])
        values = np.empty_like(found)
        values[order] = found
        return values
