"""Spectra in memory: one at a time, and many packed into columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from massfed.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
IonMode = Literal["positive", "negative"]

MAX_MZ = 1e6
MAX_INTENSITY = 1e30
BASE_PEAK = 999
"""Relative intensities run from 0 to this, as in a record's `rel.int.` column."""


def sorted_peaks(mz: ArrayLike, intensity: ArrayLike) -> tuple[Floats, Floats]:
    """Peaks as doubles in ascending m/z. Raises InputError, naming the first impossible peak."""
    try:
        mzs = np.asarray(mz, dtype=np.float64)
        intensities = np.asarray(intensity, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("m/z and intensity must be numbers", field="peaks") from None
    if mzs.ndim != 1 or mzs.shape != intensities.shape:
        raise InputError("m/z and intensity must be two lists of one length", field="peaks")
    if not mzs.size:
        return mzs, intensities
    if not (mzs[1:] >= mzs[:-1]).all():
        order = np.argsort(mzs, kind="stable")
        ordered = mzs[order], intensities[order]
    else:
        ordered = mzs, intensities
    # NaN sorts last and fails every comparison.
    if not (
        ordered[0][0] > 0
        and ordered[0][-1] <= MAX_MZ
        and intensities.min() >= 0
        and intensities.max() <= MAX_INTENSITY
    ):
        for i, peak in enumerate(zip(mzs.tolist(), intensities.tolist(), strict=True)):
            if fault := peak_fault(*peak):
                raise InputError(fault, field=f"peaks[{i}]")
    return ordered


def peak_fault(mz: float, intensity: float) -> str | None:
    """Why no peak can have these values, or None if one can."""
    for name, value, largest in (("m/z", mz, MAX_MZ), ("intensity", intensity, MAX_INTENSITY)):
        if value != value:
            return f"{name} is NaN, not a number"
        if value < 0:
            return f"{name} {value:g} is negative"
        if value > largest:
            return f"{name} {value:g} is above the limit of {largest:g}"
    return "m/z is 0; it must be positive" if mz == 0 else None


@dataclass(slots=True, eq=False)
class Spectrum:
    """A peak list and what its file says about it. Unknowns are None.

    The peaks are sorted and checked on construction, and may be empty.
    """

    mz: Floats
    intensity: Floats
    id: str | None = None
    name: str | None = None
    ms_level: int | None = None
    precursor_mz: float | None = None
    charge: int | None = None
    """Unsigned; the sign is in `ion_mode`."""
    ion_mode: IonMode | None = None
    retention_time: float | None = None
    """In seconds."""
    index: int | None = None
    """Position among all the spectra of its file, from 0."""
    centroided: bool | None = None
    metadata: dict[str, str] = field(default_factory=dict)
    """The file's other fields, by lower-case name."""
    line: int | None = None
    """The line of its file on which it starts, if it has one to itself."""

    def __post_init__(self) -> None:
        self.mz, self.intensity = sorted_peaks(self.mz, self.intensity)

    @classmethod
    def from_peaks(cls, peaks: ArrayLike, **fields: Any) -> Self:
        """Build a spectrum from `[mz, intensity]` pairs."""
        try:
            if (
                isinstance(peaks, list)
                and set(map(type, peaks)) == {tuple}
                and set(map(len, peaks)) == {2}
            ):
                # Three times as quick, for what every query in JSON becomes.
                peaks = np.array(list(chain.from_iterable(peaks)), np.float64).reshape(
                    len(peaks), 2
                )
            pairs = np.asarray(peaks, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            pairs = None
        if pairs is None or (pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2)):
            raise InputError("expected a list of [m/z, intensity] pairs", field="peaks")
        pairs = pairs.reshape(-1, 2)
        return cls(pairs[:, 0], pairs[:, 1], **fields)

    @property
    def place(self) -> str:
        """Where its file has it, for messages: `line 12`, or else `entry 3`, counted from 1."""
        return f"line {self.line}" if self.line else f"entry {(self.index or 0) + 1}"

    @property
    def peaks(self) -> list[tuple[float, float]]:
        return list(zip(self.mz.tolist(), self.intensity.tolist(), strict=True))


@dataclass(frozen=True, slots=True)
class SpectrumTable:
    """Many spectra packed end to end in shared arrays.

    Row `i` owns `mz[offsets[i]:offsets[i + 1]]`, in ascending order.
    """

    offsets: Integers
    mz: Floats
    intensity: Floats
    precursor_mz: Floats
    """One a row; NaN where there is none."""

    @classmethod
    def of(cls, spectra: Sequence[Spectrum]) -> Self:
        """Pack spectra into a table, one row each. A single spectrum's arrays are not copied."""
        if len(spectra) == 1:
            # The commonest case, where copying would cost a fifth of a precursor search.
            (only,) = spectra
            offsets = np.array((0, len(only.mz)), dtype=np.int64)
            precursor_mz = np.array((only.precursor_mz or np.nan,), dtype=np.float64)
            return cls(offsets, only.mz, only.intensity, precursor_mz)
        nothing = [np.empty(0)]
        return cls(
            np.array([0, *(len(s.mz) for s in spectra)], dtype=np.int64).cumsum(),
            np.concatenate([s.mz for s in spectra] or nothing),
            np.concatenate([s.intensity for s in spectra] or nothing),
            np.array([s.precursor_mz or np.nan for s in spectra], dtype=np.float64),
        )

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        """The rows of one or more tables, in their order."""
        if len(tables) == 1:
            return tables[0]
        sizes, *columns = zip(
            *((np.diff(t.offsets), t.mz, t.intensity, t.precursor_mz) for t in tables), strict=True
        )
        return cls(offsets_of(np.concatenate(sizes)), *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.precursor_mz)

    def take(self, rows: Integers, kept: NDArray[np.bool_] | None = None) -> Self:
        """A table of these rows. `kept` says for each peak of this one whether it goes along."""
        starts = self.offsets[rows]
        offsets = offsets_of(sizes := self.offsets[rows + 1] - starts)
        peaks = np.arange(offsets[-1]) + (starts - offsets[:-1]).repeat(sizes)
        if kept is not None:
            dropped = np.flatnonzero(~(is_kept := kept[peaks]))
            offsets, peaks = offsets - dropped.searchsorted(offsets), peaks[is_kept]
        return type(self)(offsets, self.mz[peaks], self.intensity[peaks], self.precursor_mz[rows])

    def is_sound(self) -> bool:
        """Whether each row's peaks are possible and in order. The offsets must be sound."""
        falls = np.flatnonzero(self.mz[1:] < self.mz[:-1]) + 1
        return not len(self.mz) or bool(
            (self.offsets[self.offsets.searchsorted(falls)] == falls).all()
            and self.mz.min() > 0
            and self.mz.max() <= MAX_MZ
            and self.intensity.min() >= 0
            and self.intensity.max() <= MAX_INTENSITY
        )

    def peaks(self, row: int) -> tuple[Floats, Floats]:
        span = slice(self.offsets[row], self.offsets[row + 1])
        return self.mz[span], self.intensity[span]


def nominal_mz(mz: Floats) -> Integers:
    """Round m/z to whole numbers. Mass defects are mostly positive, so the cut is at 0.65."""
    return (mz + 0.35).astype(np.int64)


def offsets_of(sizes: ArrayLike) -> Integers:
    """Where each of several runs of these sizes starts, and where the last one ends."""
    offsets = np.zeros(np.size(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def in_groups(spectra: Iterable[Spectrum], count: int, peaks: int) -> Iterator[list[Spectrum]]:
    """Cut a stream into lists that end once they hold `count` spectra or `peaks` peaks."""
    group: list[Spectrum] = []
    size = 0
    for spectrum in spectra:
        group.append(spectrum)
        size += len(spectrum.mz)
        if len(group) >= count or size >= peaks:
            yield group
            group, size = [], 0
    if group:
        yield group
