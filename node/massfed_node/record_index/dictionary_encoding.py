"""Columns that hold each distinct value once, and for every row a code."""

from array import array
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from massfed_node.snapshot.arrays import Arrays, NamedArrays, pack_strings
from massfed_node.snapshot.filtering import Mask

V = TypeVar("V", bound=Hashable)
Rows = NDArray[np.int64]


class DictionaryEncoder(Generic[V]):
    """Encodes a column as its distinct `values`, and for each row the code of its value.

    Values are numbered in the order of their first appearance.
    """

    def __init__(self) -> None:
        self.values: dict[V, int] = {}
        self._codes = array("i")

    def add(self, value: V) -> None:
        self._codes.append(self.values.setdefault(value, len(self.values)))

    @property
    def codes(self) -> NDArray[np.int32]:
        return np.array(self._codes, dtype=np.int32)


def build_terms(name: str, codes: NDArray[Any], values: Iterable[Iterable[str]]) -> NamedArrays:
    """Yield the arrays of a `TermIndex`: each distinct value's terms, between line feeds."""
    yield f"{name}.codes", codes
    yield from pack_strings(name, ("\n".join(["", *terms, ""]).encode() for terms in values))


class TermIndex:
    """Substring search over the terms of a dictionary-encoded column.

    A line feed in the text to be found stands for a term's start or end.
    """

    def __init__(self, name: str, arrays: Arrays) -> None:
        self._codes = arrays[f"{name}.codes"]
        self._data = arrays[f"{name}.data"]
        self._offsets = arrays[f"{name}.offsets"]

    def containing(self, text: str) -> Mask:
        return self._rows_at(self._positions(text))

    def containing_and_in_first(self, text: str) -> tuple[Mask, Mask]:
        """The rows that have the text in any term, and those that have it in their first."""
        positions = self._positions(text)
        ends = self._first_term_ends[self._offsets.searchsorted(positions, "right") - 1]
        return self._rows_at(positions), self._rows_at(positions[positions < ends])

    @cached_property
    def _first_term_ends(self) -> Rows:
        breaks = np.flatnonzero(self._data == ord("\n"))
        return breaks.take(breaks.searchsorted(self._offsets[:-1], "right"), mode="clip")

    def _positions(self, text: str) -> Rows:
        """The byte positions at which the text starts in the packed terms."""
        needle, data = text.encode(), self._data
        starts = max(len(data) - len(needle) + 1, 0)
        # Three bytes tested everywhere leave few positions at which to test the others.
        likely = data[:starts] == needle[0]
        for offset in {len(needle) // 2, len(needle) - 1}:
            likely &= data[offset : offset + starts] == needle[offset]
        positions = np.flatnonzero(likely)
        for offset, byte in enumerate(needle):
            positions = positions[data[positions + offset] == byte]
        return positions

    def _rows_at(self, positions: Rows) -> Mask:
        """The rows whose value covers any of these byte positions."""
        found = np.zeros(len(self._offsets) - 1, dtype=np.bool_)
        found[self._offsets.searchsorted(positions, "right") - 1] = True
        return found.take(self._codes)
