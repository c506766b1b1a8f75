"""Finding the rows with the highest bounds, a few at a time."""

import numpy as np

from massfed_node.spectrum_index.compiling import step
from massfed_node.spectrum_index.layout import Bounds, Integers

BLOCK = 64
"""Rows are summarised in blocks, so that few are looked at one by one."""
BAND = 256
BANDS = 65_536 // BAND


@step
def summarise(bounds: Bounds, maxima: Bounds, blocks_by_band: Integers) -> None:
    """Find each block's highest bound, and count the blocks by the band in which it lies."""
    for block in range(len(maxima)):
        highest = np.uint16(0)
        for i in range(BLOCK):
            highest = max(highest, bounds[np.uint64(block * BLOCK + i)])
        maxima[block] = highest
    for band in range(BANDS):
        blocks_by_band[band] = 0
    for block in range(len(maxima)):
        blocks_by_band[maxima[block] // BAND] += 1


@step
def floor_for(blocks_by_band: Integers, blocks: int) -> int:
    """A bound that at least this many blocks reach, or 0."""
    band = BANDS
    while band and blocks > 0:
        band -= 1
        blocks -= blocks_by_band[band]
    return band * BAND


@step
def gather(bounds: Bounds, maxima: Bounds, floor: int, ceiling: int, rows: Integers) -> int:
    """List the rows with `floor <= bound < ceiling`, and return their number."""
    count = 0
    for block in range(len(maxima)):
        if maxima[block] >= floor:
            for row in range(np.uint64(block * BLOCK), np.uint64(block * BLOCK + BLOCK)):
                rows[np.uint64(count)] = row
                count += (bounds[row] >= floor) & (bounds[row] < ceiling)
    return count
