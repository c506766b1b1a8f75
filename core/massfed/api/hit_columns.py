"""The hits of many searches as columns. Only those that are shown become objects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from massfed.api.hits import Hit
from massfed.spectrum import Floats, Integers


@dataclass(slots=True)
class HitColumns:
    """The hits of search `i` lie from `offsets[i]` to `offsets[i + 1]`, best first."""

    offsets: Integers
    records: Integers
    """The number of each hit's record, which `describe` takes."""
    accession_order: Integers
    """Numbers that sort as the hits' accessions do."""
    scores: Floats
    matched_peaks: Integers
    accessions: NDArray[np.bytes_]
    """By record."""
    describe: Callable[[list[int]], list[Hit]]
    """Gives records as hits without a score."""
    _described: dict[int, Hit] = field(default_factory=dict)

    def hits(self, positions: Sequence[int] | slice) -> list[Hit]:
        """The hits at these positions. Asking for many at once is much quicker."""
        at = positions if isinstance(positions, slice) else list(positions)
        scores, matched = self.scores[at].tolist(), self.matched_peaks[at].tolist()
        return [
            replace(record, score=score, matched_peaks=peaks)
            for record, score, peaks in zip(self.described(at), scores, matched, strict=True)
        ]

    def described(self, positions: list[int] | slice) -> list[Hit]:
        """The records of these hits, without scores, and shared among all callers."""
        records, known = self.records[positions].tolist(), self._described
        if new := list(set(records).difference(known)):
            known.update(zip(new, self.describe(new), strict=True))
        return [known[record] for record in records]
