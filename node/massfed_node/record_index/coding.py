"""Columns that hold each distinct value once, and for every row a code."""

from array import array
from collections.abc import Hashable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from massfed_node.snapshot.arrays import Arrays, NamedArrays, pack_strings
from massfed_node.snapshot.catalogue import Mask

V = TypeVar("V", bound=Hashable)
Rows = NDArray[np.int64]


class Coder(Generic[V]):
    """Numbers values in the order of their first appearance."""

    def __init__(self) -> None:
        self.values: dict[V, int] = {}
        self._codes = array("i")

    def add(self, value: V) -> None:
        self._codes.append(self.values.setdefault(value, len(self.values)))

    @property
    def codes(self) -> NDArray[np.int32]:
        return np.array(self._codes, dtype=np.int32)


def build_terms(name: str, codes: NDArray[Any], values: Iterable[Iterable[str]]) -> NamedArrays:
    """The terms of each distinct value, every one between line feeds."""
    yield f"{name}.codes", codes
    yield from pack_strings(name, ("\n".join(["", *terms, ""]).encode() for terms in values))


class Terms:
    """Finds text in the distinct values. A line feed in it stands for a term's start or end."""

    def __init__(self, name: str, arrays: Arrays) -> None:
        self._codes = arrays[f"{name}.codes"]
        self._data = arrays[f"{name}.data"]
        self._offsets = arrays[f"{name}.offsets"]

    def containing(self, text: str) -> Mask:
        needle, data = text.encode(), self._data
        starts = max(len(data) - len(needle) + 1, 0)
        # Three bytes tested everywhere leave few places at which to test the others.
        likely = data[:starts] == needle[0]
        for offset in {len(needle) // 2, len(needle) - 1}:
            likely &= data[offset : offset + starts] == needle[offset]
        places = np.flatnonzero(likely)
        for offset, byte in enumerate(needle):
            places = places[data[places + offset] == byte]
        found = np.zeros(len(self._offsets) - 1, dtype=np.bool_)
        found[self._offsets.searchsorted(places, "right") - 1] = True
        return found.take(self._codes)
