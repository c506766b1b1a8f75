"""The kernel that compares each query with each of its references, as the model needs.

Both are cleaned and weighted as for the entropy score, which leaves their fragments over twice the
tolerance apart. So each has one partner at most.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from massfed.identification.features import Comparisons
from massfed.identification.fragments import (
    FRAGMENT_TOLERANCE,
    MIN_NOMINAL_SIMILARITY,
    NOMINAL_DA,
    PRECURSOR_PEAK_DA,
)
from massfed.scoring.compiled import SPECTRA, Spectra, longest_row, pair_gain, weigh_for_entropy
from massfed.scoring.kernel_compiler import Kernel, array_type, subroutine
from massfed.spectrum import Floats, Integers, SpectrumTable

_WINDOW_DA = FRAGMENT_TOLERANCE.window(0.0)
_ACCURATE_DA = 0.005
_TINY = 1e-12


class _Fragments(NamedTuple):
    mz: Floats
    weight: Floats


class _Matched(NamedTuple):
    """The query's fragments that have a partner."""

    fragment: Integers
    weight: Floats
    """The partner's."""
    error: Floats
    """In Da."""


def compare(
    queries: SpectrumTable,
    records: SpectrumTable,
    query: Integers,
    record: Integers,
    is_nominal: NDArray[np.bool_],
    may_match: NDArray[np.bool_],
) -> Comparisons:
    """Compare rows of `queries` with rows of `records`. One query's should come together.

    Without `may_match`, the two are known to share no fragment, which saves cleaning the record.
    """
    tables = Spectra.of(queries), Spectra.of(records)
    rows = (np.ascontiguousarray(each, np.int64) for each in (query, record))
    flags = (np.ascontiguousarray(each, np.bool_) for each in (is_nominal, may_match))
    found = np.zeros((len(query), len(Comparisons._fields)))
    COMPARE.run(*tables, *rows, *flags, max(map(longest_row, tables)), found)
    return Comparisons(*found.T)


@subroutine
def _breakage(spectra: Spectra, row: int, reach: float) -> tuple[float, float]:
    """The unbroken precursor's share of the intensity, and the depth of fragmentation.

    The depth is the share of its mass that the average ion has lost. It stands in for the collision
    energy, which queries seldom state and instruments state in units that do not compare.
    """
    precursor = spectra.precursor_mz[row]
    total = unbroken = lost = 0.0
    for peak in range(spectra.offsets[row], spectra.offsets[row + 1]):
        if spectra.mz[peak] < precursor + reach:
            loss, intensity = precursor - spectra.mz[peak], spectra.intensity[peak]
            total += intensity
            unbroken += intensity * (loss <= reach)
            lost += intensity * loss
    if not total:
        return 0.0, 0.0
    return min(unbroken / total, 1.0), max(lost / total / precursor, 0.0)


@subroutine
def _norm_of_squares(weight: Floats) -> float:
    total = 0.0
    for each in weight:
        total += (each * each) * (each * each)
    return math.sqrt(total)


@subroutine
def _match_accurately(query: _Fragments, theirs: _Fragments, matched: _Matched) -> int:
    """Pair each of their fragments with the query's nearest, within the tolerance, and count."""
    if not len(query.mz):
        return 0
    count = nearest = 0
    for peak in range(len(theirs.mz)):
        mz = theirs.mz[peak]
        while nearest + 1 < len(query.mz) and (query.mz[nearest] + query.mz[nearest + 1]) / 2 < mz:
            nearest += 1
        error = math.fabs(query.mz[nearest] - mz)
        if error <= _WINDOW_DA:
            if count and matched.fragment[count - 1] == nearest:
                count -= 1
            matched.fragment[count], matched.weight[count] = nearest, theirs.weight[peak]
            matched.error[count] = error
            count += 1
    return count


@subroutine
def _match_nominally(query: _Fragments, theirs: _Fragments, matched: _Matched) -> int:
    """Move each of their fragments onto the query's strongest of its nominal mass, and count."""
    count = first = 0
    for peak in range(len(theirs.mz)):
        mz, strongest = theirs.mz[peak], -1
        while first < len(query.mz) and mz - query.mz[first] > NOMINAL_DA:
            first += 1
        for near in range(first, len(query.mz)):
            if query.mz[near] - mz > NOMINAL_DA:
                break
            if strongest < 0 or query.weight[near] > query.weight[strongest]:
                strongest = near
        if strongest >= 0:
            if not count or matched.fragment[count - 1] != strongest:
                matched.fragment[count], matched.weight[count] = strongest, 0.0
                matched.error[count] = 0.0
                count += 1
            matched.weight[count - 1] += theirs.weight[peak]
    return count


@subroutine
def _similarities(query: _Fragments, matched: _Matched, count: int) -> tuple[float, ...]:
    """The entropy similarity; its accurate part; that among matched fragments; a dot product."""
    similarity = accurate = among_matched = squares = share = 0.0
    for at in range(count):
        share += query.weight[matched.fragment[at]]
    for at in range(count):
        ours, theirs = query.weight[matched.fragment[at]], matched.weight[at]
        gain = pair_gain(theirs, ours)
        similarity += gain
        accurate += gain * math.exp(-0.5 * (matched.error[at] / _ACCURATE_DA) ** 2)
        among_matched += pair_gain(theirs, ours / share)
        squares += (ours * theirs) ** 2
    return similarity, accurate, among_matched, squares


@subroutine
def _ratio_scatter(query: _Fragments, matched: _Matched, count: int) -> float:
    """The deviation of matched fragments' log weight ratios from a straight line over m/z.

    More energy tilts a spectrum towards low m/z. An isomer, or a shuffle, scatters the ratios.
    """
    if count < 2:
        return 0.0
    total, x, y, xx, xy, yy = _TINY, 0.0, 0.0, 0.0, 0.0, 0.0
    for at in range(count):
        ours, theirs = query.weight[matched.fragment[at]], matched.weight[at]
        share, ratio = math.sqrt(ours * theirs), math.log(theirs / ours)
        mz = query.mz[matched.fragment[at]] - query.mz[matched.fragment[0]]
        total, x, y = total + share, x + share * mz, y + share * ratio
        xx, xy, yy = xx + share * mz * mz, xy + share * mz * ratio, yy + share * ratio * ratio
    x, y = x / total, y / total
    # The 10 Da² keep the line flat where the fragments lie too close together to define one.
    variance = yy / total - y * y - (xy / total - x * y) ** 2 / (xx / total - x * x + 10)
    return math.sqrt(max(variance, 0.0))


def _compare(
    queries: Spectra,
    records: Spectra,
    query_rows: Integers,
    record_rows: Integers,
    is_nominal: NDArray[np.bool_],
    may_match: NDArray[np.bool_],
    longest: int,
    found: Floats,
) -> None:
    """Fill each row of `found` with the fields of `Comparisons`."""
    space, order = np.empty((6, longest)), np.empty(longest, np.int64)
    matched = _Matched(np.empty(longest, np.int64), space[4], space[5])
    query, norm, survival, depth = _Fragments(space[0][:0], space[1][:0]), 0.0, 0.0, 0.0
    for pair in range(len(query_rows)):
        if not pair or query_rows[pair] != query_rows[pair - 1]:
            size = weigh_for_entropy(queries, query_rows[pair], space[0], space[1], order)
            query = _Fragments(space[0][:size], space[1][:size])
            norm = _norm_of_squares(query.weight)
            survival, depth = _breakage(queries, query_rows[pair], PRECURSOR_PEAK_DA)
        row, nominal = record_rows[pair], is_nominal[pair]
        size = weigh_for_entropy(records, row, space[2], space[3], order) if may_match[pair] else 0
        theirs = _Fragments(space[2][:size], space[3][:size])
        if nominal:
            count = _match_nominally(query, theirs, matched)
        else:
            count = _match_accurately(query, theirs, matched)
        similarity, accurate, among_matched, squares = _similarities(query, matched, count)
        unbroken, own_depth = _breakage(records, row, NOMINAL_DA if nominal else PRECURSOR_PEAK_DA)
        broken = math.sqrt((1 - unbroken) * (1 - survival))
        values = (
            1.0 if not nominal or similarity >= MIN_NOMINAL_SIMILARITY else 0.0,
            similarity,
            accurate,
            among_matched,
            squares / (norm * _norm_of_squares(theirs.weight) + _TINY),
            math.sqrt(unbroken * survival) + similarity * broken,
            float(count),
            _ratio_scatter(query, matched, count),
            abs(own_depth - depth),
            float(len(query.mz)),
            depth,
        )
        for field in range(len(values)):
            found[pair, field] = values[field]


_ROWS, _FLAGS = array_type(types.int64), array_type(types.boolean)
COMPARE = Kernel(
    _compare, SPECTRA, SPECTRA, _ROWS, _ROWS, _FLAGS, _FLAGS, types.int64, types.float64[:, ::1]
)
