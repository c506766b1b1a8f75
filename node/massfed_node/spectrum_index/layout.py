"""The values that pass between Python and the kernels, and their Numba types."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from massfed.scoring.kernel_compiler import array_type
from massfed.spectrum import Floats

Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Bounds = NDArray[np.uint16]
Words = NDArray[np.uint32]


class Weighting(NamedTuple):
    """How intensities become weights. All but `entropy` concern the cosines."""

    entropy: bool
    intensity_power: float = 0.0
    mz_power: float = 0.0
    cutoff: float = 0.0
    below_precursor: bool = False


class Rules(NamedTuple):
    """Which peaks may pair, and which references count as hits.

    `direct` allows pairs of equal m/z, and `shifted` pairs of equal neutral loss. A window reaches
    `mz * relative + absolute` to either side.
    """

    direct: bool
    shifted: bool
    relative: float
    absolute: float
    precursor_relative: float
    precursor_absolute: float
    """Infinite where there is no precursor window."""
    min_score: float
    min_matched_peaks: int
    limit: int


class Postings(NamedTuple):
    """Inverted lists: the peaks of all rows, grouped by bin of m/z or of neutral loss.

    Bin `b` owns `entries[starts[b]:starts[b + 1]]`.
    """

    starts: Words
    entries: Words
    """A row in the upper 24 bits, and the level of the peak's weight in the lower 8."""


class Precursors(NamedTuple):
    """The rows that have a precursor, sorted by its m/z, so that a window is one slice."""

    mz: Floats
    rows: Words


def _tuple_type(cls: type, *members: Any) -> Any:
    """The Numba type of a NamedTuple class whose fields have these types."""
    return types.BaseTuple.from_types(members, cls)


_FLOAT, _FLAG, _COUNT = types.float64, types.boolean, types.int64
WEIGHTING = _tuple_type(Weighting, _FLAG, _FLOAT, _FLOAT, _FLOAT, _FLAG)
RULES = _tuple_type(Rules, _FLAG, _FLAG, *[_FLOAT] * 5, _COUNT, _COUNT)
POSTINGS = _tuple_type(Postings, array_type(types.uint32), array_type(types.uint32))
PRECURSORS = _tuple_type(Precursors, array_type(_FLOAT), array_type(types.uint32))
