"""Finding the rows with the highest bounds, a few at a time, without sorting them all.

The bounds are read as a grid of `DEPTH` lines, with row `line * width + column` in each cell. Each
column is summarised by its maximum, and the maxima are counted in a histogram whose bands are
`BAND` wide. The histogram gives a threshold that about k columns reach, and only those columns are
looked into.

Taking maxima down the columns vectorises. It also puts the neighbouring records of one compound in
different columns, so that the best k columns hold little more than the best k rows.
"""

from typing import NamedTuple

from massfed.scoring.kernel_compiler import subroutine, unsigned
from massfed_node.spectrum_index.layout import Bounds, Bytes, Integers

DEPTH = 64
BAND = 128
BANDS = 65_536 // BAND


class Grid(NamedTuple):
    """The bounds of all rows for one query, and their summary by column."""

    bounds: Bounds
    """More than each row can score."""
    maxima: Bounds
    columns_by_band: Integers
    """How many maxima lie in each band of bounds."""


@subroutine
def summarise(grid: Grid) -> None:
    """Work out each column's maximum, and the histogram of those, from the bounds."""
    bounds, maxima, columns_by_band = grid
    width = len(maxima)
    for column in range(width):
        maxima[column] = 0
    for line in range(0, DEPTH, 4):
        cells = bounds[line * width :]
        for column in range(width):
            upper = max(cells[unsigned(column)], cells[unsigned(column + width)])
            lower = max(cells[unsigned(column + 2 * width)], cells[unsigned(column + 3 * width)])
            maxima[column] = max(maxima[column], max(upper, lower))
    for band in range(BANDS):
        columns_by_band[band] = 0
    for column in range(width):
        columns_by_band[unsigned(maxima[column] // BAND)] += 1


@subroutine
def floor_for(grid: Grid, columns: int, ceiling: int) -> int:
    """The threshold for the next round: a bound under `ceiling` that this many columns reach.

    If the grid has too few columns, it is half the ceiling, or 0 once that is in the lowest band.
    """
    band = BANDS
    while band and (columns > 0 or band * BAND >= ceiling):
        band -= 1
        columns -= grid.columns_by_band[unsigned(band)]
    return max(band * BAND, ceiling // 2) if columns > 0 and ceiling > BAND else band * BAND


@subroutine
def gather(grid: Grid, floor: int, ceiling: int, allowed: Bytes, rows: Integers) -> int:
    """List the allowed rows with `floor <= bound < ceiling`, and return their number."""
    count, width = 0, len(grid.maxima)
    for column in range(width):
        if grid.maxima[column] >= floor:
            for line in range(DEPTH):
                row = line * width + column
                # One comparison tests both ends: under the floor, the difference wraps around.
                if unsigned(grid.bounds[unsigned(row)] - floor) < unsigned(ceiling - floor):
                    rows[unsigned(count)] = row
                    count += not len(allowed) or allowed[unsigned(row)] != 0
    return count
