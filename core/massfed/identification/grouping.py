"""The references of many queries, gathered by compound."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.spectrum import Floats, Integers


class Groups(NamedTuple):
    """References grouped by query and compound.

    Groups come in the order of their first references, and keep the order within them.
    """

    members: Integers
    """The references' places in the input, compound by compound."""
    compound: Integers
    """For each of `members`."""
    starts: Integers
    query: Integers
    """These two have one value for each compound."""

    @classmethod
    def of(cls, query: Integers, keys: NDArray[Any], places: Integers) -> "Groups":
        """Group the references at `places`, by their query and their compound's key."""
        numbers, firsts = numbered(query[places], keys[places])
        order = np.argsort(firsts[numbers], kind="stable")
        is_first = _starts_a_run(numbers[order])
        members, starts = places[order], np.flatnonzero(is_first)
        return cls(members, is_first.cumsum() - 1, starts, query[members[starts]])

    def highest(self, values: Floats) -> Floats:
        """Each compound's highest value. Here and below, `values` are parallel to `members`."""
        return np.maximum.reduceat(values, self.starts)

    def first_highest(self, values: NDArray[Any]) -> Integers:
        """For each compound, the index in `members` of the first that has its highest value."""
        is_highest = values == self.highest(values)[self.compound]
        indexes = np.where(is_highest, np.arange(len(values)), len(values))
        return np.minimum.reduceat(indexes, self.starts)

    def distinct(self, values: NDArray[Any]) -> Integers:
        """How many different values each compound has."""
        return np.bincount(self.compound[numbered(self.compound, values)[1]])


def numbered(major: NDArray[Any], minor: NDArray[Any]) -> tuple[Integers, Integers]:
    """Number the distinct pairs of values from 0. Also gives where each number first occurs."""
    order = np.lexsort((minor, major))
    is_new = _starts_a_run(major[order]) | _starts_a_run(minor[order])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = is_new.cumsum() - 1
    return numbers, order[is_new]


def best_of_others(values: Floats, group: Integers) -> Floats:
    """For each value, the highest among the others of its group, or 0."""
    order = np.lexsort((-values, group))
    ranked, is_first = values[order], _starts_a_run(group[order])
    following = np.append(np.where(is_first, 0, ranked)[1:], 0)
    others = np.empty(len(values))
    others[order] = np.where(is_first, following, ranked[is_first][is_first.cumsum() - 1])
    return others


def _starts_a_run(values: NDArray[Any]) -> NDArray[np.bool_]:
    starts = np.ones(len(values), np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts
