"""The inverted lists, and the upper bounds on scores that they give.

A posting stands for one reference peak in 32 bits: its row, and its weight reduced to one of 256
levels. Its m/z is known only by the bin that it is in. That is too coarse for a score but enough
for a bound, because every approximation errs upwards: a window takes in each bin that it touches, a
level counts as its greatest weight, and gains are rounded up to whole units.
"""

import math
from functools import cache

import numpy as np
from numba import types

from massfed.scoring.compiled import SPECTRA, Spectra, longest_row
from massfed.scoring.entropy import entropy_gain
from massfed.scoring.kernel_compiler import Kernel, prefetch, subroutine, unsigned
from massfed_node.spectrum_index.layout import WEIGHTING, Bounds, Postings, Weighting, Words
from massfed_node.spectrum_index.weighing import weigh_for_cosine

MAX_ROWS = 2**24
"""A posting has 24 bits for its row."""
PERIOD_DA = 1024
"""Bins wrap around at this m/z. A peak met a period away only loosens a bound."""
LEVELS, QUERY_LEVELS = 256, 512
"""How many levels the weights of reference peaks, and of query peaks, are reduced to."""
WHOLE_SCORE = 60_000
"""A score of 1 in the units of a bound. Bounds saturate above it."""
HIGHEST_BOUND = 65_535
_EDGE_DA = 1e-8
"""Covers rounding, as bins are found by other arithmetic than pairs are."""

NO_POSTINGS = Postings(np.zeros(0, np.uint32), np.zeros(0, np.uint32))


@cache
def gain_bounds(entropy: bool) -> Bounds:
    """A table of more than a pair can add to a score, by query level and reference level.

    A gain rises with both weights, so each level is taken at its upper edge.
    """
    a = ((np.arange(QUERY_LEVELS)[:, None] + 1.0) / QUERY_LEVELS) ** 2
    b = ((np.arange(LEVELS) + 1.0) / LEVELS) ** 2
    gains = entropy_gain(a, b) if entropy else a * b
    return (gains * WHOLE_SCORE + 1.001).astype(np.uint16)


@subroutine
def bound_needed(score: float) -> int:
    """The least bound of a row that has a pair and scores this much."""
    return max(int(score * WHOLE_SCORE), 1)


@subroutine
def level(weight: float, levels: int) -> int:
    """Quantise a weight from 0 to 1 into one of `levels` levels.

    They are evenly spaced in the square root of the weight, as most peaks are light.
    """
    return min(int(math.sqrt(weight) * levels), levels - 1) if weight > 0 else 0


@subroutine
def _unwrapped_bin(key: float, bins: int) -> int:
    """The bin of an m/z or loss before wrapping. `bins` is a power of two, so a mask wraps it."""
    return math.floor(key * (bins / PERIOD_DA))


@subroutine
def prefetch_window(postings: Postings, centre: float, window: float) -> None:
    """Start to load a window's first postings. Done for all windows, the waits overlap."""
    bins = len(postings.starts) - 1
    start = postings.starts[_unwrapped_bin(centre - window, bins) & (bins - 1)]
    prefetch(postings.entries, start)
    prefetch(postings.entries, start + 16)
    prefetch(postings.starts, _unwrapped_bin(centre + window, bins) & (bins - 1))


@subroutine
def add_window(
    postings: Postings, centre: float, window: float, gains: Bounds, bounds: Bounds
) -> None:
    """Raise the bound of every row that has a peak in a window by what that peak may gain.

    `window` is the half width, and `gains` the query peak's line of `gain_bounds`.
    """
    bins = len(postings.starts) - 1
    first = _unwrapped_bin(centre - window - _EDGE_DA, bins)
    left = min(_unwrapped_bin(centre + window + _EDGE_DA, bins) - first + 1, bins)
    first &= bins - 1
    # Neighbouring bins are one slice of the entries, or two if the window wraps around.
    while left > 0:
        end = min(first + left, bins)
        for at in range(unsigned(postings.starts[first]), unsigned(postings.starts[end])):
            entry = unsigned(postings.entries[at])
            row = entry >> unsigned(8)
            bounds[row] = min(bounds[row] + gains[entry & unsigned(255)], unsigned(HIGHEST_BOUND))
        left -= end - first
        first = 0


def _place_peaks(
    spectra: Spectra,
    weighting: Weighting,
    losses: bool,
    cursors: Words,
    entries: Words,
    longest: int,
) -> None:
    """One pass of the counting sort: advance a bin's cursor for each peak that falls in it.

    With empty `entries`, that only counts the peaks of each bin. Otherwise each peak's posting is
    first written at the cursor.
    """
    bins = len(cursors)
    mz_buffer, weight_buffer = np.empty(longest, np.float64), np.empty(longest, np.float64)
    for row in range(len(spectra.precursor_mz)):
        precursor = spectra.precursor_mz[row]
        if losses and math.isnan(precursor):
            continue
        start = spectra.offsets[row]
        count = spectra.offsets[row + 1] - start
        if not weighting.entropy:
            count = weigh_for_cosine(spectra, row, weighting, mz_buffer, weight_buffer)
        for i in range(count):
            mz = spectra.mz[start + i] if weighting.entropy else mz_buffer[i]
            weight = spectra.intensity[start + i] if weighting.entropy else weight_buffer[i]
            home = _unwrapped_bin(precursor - mz if losses else mz, bins) & (bins - 1)
            if len(entries):
                entries[cursors[home]] = row << 8 | level(weight, LEVELS)
            cursors[home] += 1


_WORDS = types.uint32[::1]
PLACE_PEAKS = Kernel(_place_peaks, SPECTRA, WEIGHTING, types.boolean, _WORDS, _WORDS, types.int64)


def build_postings(spectra: Spectra, weighting: Weighting, losses: bool) -> Postings:
    """Build the inverted lists of fragments, or of `losses`, by a counting sort of the peaks.

    There is about one bin for each peak, from 2**12 to 2**20 bins. For entropy, `spectra` must be
    the cleaned ones.
    """
    bins = 2 ** min(max(len(spectra.mz).bit_length(), 12), 20)
    longest = longest_row(spectra)
    starts = np.zeros(bins + 1, np.uint32)
    # Counting needs to know which peaks are kept, but not their weights.
    unweighted = weighting._replace(intensity_power=0.0, mz_power=0.0)
    PLACE_PEAKS.run(spectra, unweighted, losses, starts[1:], NO_POSTINGS.entries, longest)
    np.cumsum(starts, out=starts)
    # A row whose weights underflow leaves its entries at 0, which only loosens a bound.
    entries = np.zeros(starts[-1], np.uint32)
    PLACE_PEAKS.run(spectra, weighting, losses, starts[:-1].copy(), entries, longest)
    return Postings(starts, entries)
