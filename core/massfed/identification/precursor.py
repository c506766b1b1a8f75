"""How far a measured precursor lies from a record's, and how likely that error is."""

import math
from functools import lru_cache
from typing import NamedTuple

from massfed.chemistry.adduct import adduct_or_none
from massfed.records.summary import RecordSummary
from massfed.spectrum import IonMode

_USUAL_ADDUCTS: dict[IonMode | None, tuple[str, ...]] = {
    "positive": ("[M+H]+", "[M]+", "[M+Na]+", "[M+NH4]+"),
    "negative": ("[M-H]-",),
    None: ("[M+H]+", "[M-H]-"),
}
_ERRORS = ((0.7, 3e-6), (0.22, 10e-6), (0.08, 40e-6))
"""Shares of queries, each with the relative standard deviation of its precursors."""
_LEAST_DEVIATION_DA = 3e-4
_OUTLIERS = 1e-3
"""A density in 1/Da that no error falls below."""


class ExpectedMz(NamedTuple):
    """The m/z at which a record's precursor should be measured."""

    mz: float
    deviation: float
    """In Da, from the rounding of a stated value. 0 for a calculated one."""


def expected_mz(record: RecordSummary, is_accurate: bool) -> ExpectedMz:
    """The m/z calculated from formula and adduct, if that is the stated one, and else the stated.

    A stated value may be rounded, or carry the error of the lab that measured it.
    """
    stated, reach = record.precursor_mz or 0.0, 0.03 if is_accurate else 0.7
    return _expected(stated, reach, record.exact_mass, record.adduct, record.ion_mode)


@lru_cache(maxsize=50_000)
def _expected(
    stated: float, reach: float, mass: float | None, adduct: str | None, ion_mode: IonMode | None
) -> ExpectedMz:
    for ion in map(adduct_or_none, (adduct, *_USUAL_ADDUCTS[ion_mode])):
        if mass and ion and abs(ion.mz(mass) - stated) < reach:
            return ExpectedMz(ion.mz(mass), 0.0)
    return ExpectedMz(stated, _rounding(stated))


def error_ppm(measured: float, expected: ExpectedMz) -> float | None:
    """The error in ppm, or None if the expected m/z is too coarse to give one."""
    if expected.deviation > 0.01 or expected.mz <= 0:
        return None
    return round((measured - expected.mz) / expected.mz * 1e6, 1) + 0.0


def log_likelihood(measured: float, expected: ExpectedMz) -> float:
    """The log of this error's likelihood, over that of no error at all."""
    own = math.hypot(_LEAST_DEVIATION_DA, _rounding(measured))

    def density(error: float, rounding: float) -> float:
        spreads = ((share, math.hypot(ppm * measured, own, rounding)) for share, ppm in _ERRORS)
        return _OUTLIERS + sum(s / d * math.exp(-0.5 * (error / d) ** 2) for s, d in spreads)

    return math.log(density(measured - expected.mz, expected.deviation) / density(0, 0))


def _rounding(mz: float) -> float:
    """The standard deviation that an m/z has from being written with under three decimals."""
    return next((0.3 / 10**n for n in range(3) if abs(mz - round(mz, n)) <= mz * 1e-7), 0.0)
