"""Bitmaps of the records that have a peak, loss or difference at each nominal mass.

They only rule records out. Masses wrap round, so a bitmap's size is fixed for each record.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from massfed.spectrum import BASE_PEAK, Floats, SpectrumTable
from massfed_node.record_index.dictionary_encoding import Rows
from massfed_node.snapshot.arrays import Arrays, NamedArrays

Kind = Literal["peaks", "losses", "differences"]

HEAVY_MZ = 2000.0
"""A spectrum that goes beyond passes every screen, which bounds a window given in ppm."""

_BINS = 256
_ROWS_AT_ONCE = 8192
_MAX_PAIRED_PEAKS = 48
# The least intensities that have a bitmap. Counting its weakest peaks, nearly every spectrum has
# every difference.
_FLOORS: dict[Kind, tuple[int, ...]] = {
    "peaks": (50, 0),
    "losses": (50, 0),
    "differences": (100, 50),
}


def _bin(mass: Floats) -> Rows:
    """The nominal mass: the nearest whole number."""
    return np.floor(mass + 0.5).astype(np.int64)


def build_screens(table: SpectrumTable) -> NamedArrays:
    """Yield each row's base peak intensity, and a bitmap for each kind and intensity floor."""
    sizes = np.diff(table.offsets)
    base_peaks = np.zeros(len(table))
    base_peaks[sizes > 0] = np.maximum.reduceat(table.intensity, table.offsets[:-1][sizes > 0])
    yield "base_peaks", base_peaks
    for kind, floors in _FLOORS.items():
        for floor in floors:
            blocks = [
                _build_bitmap(table, base_peaks, start, kind, floor)
                for start in range(0, max(len(table), 1), _ROWS_AT_ONCE)
            ]
            yield f"{kind}_{floor}", np.hstack(blocks)


def _build_bitmap(
    table: SpectrumTable, base_peaks: Floats, start: int, kind: Kind, floor: int
) -> NDArray[np.uint8]:
    """The bitmap of one chunk of rows from `start`: for each mass bin, one bit a row.

    A row that is too heavy, or has too many peaks to pair, gets every bit set.
    """
    offsets = table.offsets[start : start + _ROWS_AT_ONCE + 1]
    count, span = len(offsets) - 1, slice(offsets[0], offsets[-1])
    rows = np.repeat(np.arange(count), np.diff(offsets))
    strong = table.intensity[span] * BASE_PEAK >= floor * base_peaks[start + rows]
    rows, mz = rows[strong], table.mz[span][strong]
    bits = np.zeros((_BINS, count), dtype=np.bool_)
    bits[:, np.unique(rows[mz > HEAVY_MZ])] = True
    if kind == "peaks":
        bits[_bin(mz) % _BINS, rows] = True
    elif kind == "losses":
        bits[:, table.precursor_mz[start : start + count] > HEAVY_MZ] = True
        losses = table.precursor_mz[start + rows] - mz
        known = ~np.isnan(losses)
        bits[_bin(losses[known]) % _BINS, rows[known]] = True
    else:
        crowded = np.bincount(rows, minlength=count) > _MAX_PAIRED_PEAKS
        bits[:, crowded] = True
        lighter = np.flatnonzero(~crowded[rows])
        for step in range(1, _MAX_PAIRED_PEAKS):
            lighter = lighter[lighter + step < len(rows)]
            lighter = lighter[rows[lighter + step] == rows[lighter]]
            bits[_bin(mz[lighter + step] - mz[lighter]) % _BINS, rows[lighter]] = True
    return np.packbits(bits, axis=1)


class Screens:
    """Quick tests that rule out the records that cannot have a peak, loss or difference."""

    def __init__(self, arrays: Arrays) -> None:
        self.base_peaks: Floats = arrays["base_peaks"]
        self._arrays = arrays

    def passing(self, rows: Rows, kind: Kind, mass: float, window: float, least: float) -> Rows:
        """The positions in `rows` of those that may have `mass` among peaks of `least` or more."""
        if (bitmap := self._bitmap(kind, least)) is None:
            return np.arange(len(rows))
        first, last = _bin(mass + np.array([-1, 1]) * (window + 1e-6))
        bins = np.arange(first, min(last + 1, first + _BINS)) % _BINS
        bits = np.bitwise_or.reduce(bitmap[bins])
        return np.flatnonzero(np.unpackbits(bits).view(np.bool_).take(rows))

    def passing_each(self, rows: Rows, mz: Floats, window: float, least: float) -> Rows:
        """As `passing` for peaks, where each row has an m/z of its own."""
        if (bitmap := self._bitmap("peaks", least)) is None or window >= 0.5:
            return np.arange(len(rows))
        low, high = (bitmap[_bin(mz + off) % _BINS, rows >> 3] for off in (-window, window))
        return np.flatnonzero((low | high) & (128 >> (rows & 7)))

    def _bitmap(self, kind: Kind, least: float) -> NDArray[np.uint8] | None:
        """The most selective bitmap that covers all peaks of `least` intensity, if there is one."""
        floors = (floor for floor in _FLOORS[kind] if floor <= least)
        return next((self._arrays[f"{kind}_{floor}"] for floor in floors), None)
