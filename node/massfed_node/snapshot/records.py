"""The record search over a base and its delta, as over one index of them both."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.api.record_search import PeakCriterion, RecordQuery
from massfed.spectrum import Floats, Integers
from massfed_node.record_index.index import Found
from massfed_node.snapshot.filtering import FACETS, Mask
from massfed_node.snapshot.parts import Part, Parts
from massfed_protos.common import summaries_to_wire
from massfed_protos.record_search import Keys
from massfed_protos.v1.common_pb2 import Summaries


class Records:
    """One collection's records. What spans both parts is worked out when first needed."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts

    def search(
        self, query: RecordQuery, allowed: Mask | None, check_time: Callable[[], None]
    ) -> Found:
        """Find the rows among those `allowed` that meet every criterion."""
        found = [
            (first, part.records.search(query, own, check_time))
            for part, first, own in self._parts.each(allowed)
        ]
        if len(found) == 1:
            return found[0][1]
        rows = np.concatenate([each.rows + first for first, each in found])
        order = self._parts.in_order(rows)
        return Found(rows[order], np.concatenate([each.ranks for _, each in found])[order])

    def add_summaries(self, rows: Integers, message: Summaries) -> None:
        """Append the summaries of these rows to a protobuf message."""
        parts, first = self._parts.all, self._parts.first_of_delta
        places = ((0, row) if row < first else (1, row - first) for row in rows.tolist())
        summaries_to_wire((parts[n].catalogue.summaries[row] for n, row in places), message)

    def keys(self, kind: str, rows: Integers) -> Keys:
        """The rows' keys of `accession`, `splash` or `inchi`."""
        return self._parts.gather(
            rows, lambda part, own: getattr(part.records, f"{kind}_keys")[own]
        )

    def compounds_of(self, rows: Integers) -> Keys:
        """The key of each row's compound."""
        return self._parts.gather(
            rows, lambda part, own: part.records.compound_keys[part.records.compound_codes[own]]
        )

    def matching_mz(
        self,
        query: RecordQuery,
        criterion: PeakCriterion,
        value: Any,
        rows: Integers,
        check_time: Callable[[], None],
    ) -> Floats:
        """For each row, the m/z of the strongest peak or pair that meets a value, filled with 0."""

        def of_part(part: Part, own: Integers) -> Floats:
            peaks = part.records.peak_finder(query, check_time, strongest=True).find(
                criterion, value, own
            )
            mz = np.zeros(peaks.shape)
            mz[peaks >= 0] = part.catalogue.table.mz[peaks[peaks >= 0]]
            return mz

        return self._parts.gather(rows, of_part)

    def facets(self, rows: Integers) -> Iterator[tuple[str, NDArray[Any], Sequence[str]]]:
        """Each facet's name, the rows' codes, and the values that those stand for."""
        for facet, (codes, values) in self._facets.items():
            yield facet, codes[rows], values

    @cached_property
    def _facets(self) -> dict[str, tuple[NDArray[Any], list[str]]]:
        filters = [part.catalogue.filters for part in self._parts.all]
        columns = {name: [(e.codes[name], e.values[name]) for e in filters] for name in FACETS}
        for part in self._parts.all:
            for name, (codes, values) in part.records.facets.items():
                columns.setdefault(name, []).append((codes, values.texts()))
        return {name: _recoded(*each) for name, each in columns.items()}

    @cached_property
    def compounds(self) -> tuple[NDArray[Any], int]:
        """A code for each row's compound, and the number of codes."""
        records = (part.records for part in self._parts.all)
        codes, keys = _recoded(*((e.compound_codes, e.compound_keys.tolist()) for e in records))
        return codes, len(keys)

    @cached_property
    def by_name(self) -> NDArray[Any]:
        """All rows, by name and then accession."""
        base, delta = self._parts.base.records, self._parts.delta
        if not delta:
            return base.by_name
        known, new = base.sorting_names, delta.records.sorting_names
        # A name of the base is at an odd place. A new one lies before it, in the delta's order.
        places = np.zeros((len(new), 2), np.int64)
        for number in range(len(new)):
            at = bisect_left(range(len(known)), new[number], key=known.__getitem__)
            is_known = at < len(known) and known[at] == new[number]
            places[number] = (2 * at + 1, 0) if is_known else (2 * at, number)
        major, minor = places[delta.records.name_places].T
        major = np.concatenate([2 * base.name_places + 1, major])
        minor = np.concatenate([np.zeros_like(base.name_places), minor])
        return np.lexsort((self._parts.accession_order(np.arange(len(major))), minor, major))


def _recoded(
    base: tuple[NDArray[Any], list[Any]], delta: tuple[NDArray[Any], list[Any]] | None = None
) -> tuple[NDArray[Any], list[Any]]:
    """Concatenate two dictionary-encoded columns, each given as codes and distinct values."""
    if delta is None:
        return base
    known = {value: code for code, value in enumerate(base[1])}
    codes = np.array([known.setdefault(value, len(known)) for value in delta[1]], np.int32)
    return np.concatenate([base[0], codes[delta[0]]]), list(known)
