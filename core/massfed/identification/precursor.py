"""How far a measured precursor lies from a record's, and how likely that error is."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.formula import formula_or_none
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats, IonMode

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
    return _expected(stated, reach, record.formula, record.adduct, record.ion_mode)


@lru_cache(maxsize=50_000)
def _expected(
    stated: float, reach: float, formula: str | None, adduct: str | None, ion_mode: IonMode | None
) -> ExpectedMz:
    # The adduct takes the electrons off, so a cation's formula must not lack them already.
    mass = (atoms := formula_or_none(formula)) and atoms.with_charge(0).monoisotopic_mass
    for ion in map(adduct_or_none, (adduct, *_USUAL_ADDUCTS[ion_mode])):
        if mass and ion and abs(ion.mz(mass) - stated) < reach:
            return ExpectedMz(ion.mz(mass), 0.0)
    return ExpectedMz(stated, _rounding(stated))


def errors_ppm(measured: Floats, expected: Floats, deviation: Floats) -> Floats:
    """The errors in ppm. Infinite where the expected m/z is too coarse to give one."""
    is_known = (deviation <= 0.01) & (expected > 0) & (measured > 0)
    errors = (measured - expected) / np.where(is_known, expected, 1) * 1e6
    return np.where(is_known, errors.round(1) + 0.0, np.inf)


def log_likelihood(measured: Floats, expected: Floats, deviation: Floats) -> Floats:
    """The log of each error's likelihood, over that of no error at all."""
    own, squared_error = (
        _LEAST_DEVIATION_DA**2 + _rounding(measured) ** 2,
        (measured - expected) ** 2,
    )
    density, highest = np.full((2, len(measured)), _OUTLIERS)
    for share, relative in _ERRORS:
        least = own + (relative * measured) ** 2
        variance = least + deviation**2
        density += share / np.sqrt(variance) * np.exp(-0.5 * squared_error / variance)
        highest += share / np.sqrt(least)
    return np.asarray(np.log(density / highest))


def _rounding(mz: Any) -> Any:
    """The standard deviation that an m/z has from being written with under three decimals."""
    deviation = 0.0
    for scale in (100, 10, 1):
        is_round = abs((mz * scale + 0.5) % 1 - 0.5) <= mz * scale * 1e-7
        deviation = is_round * 0.3 / scale + (1 - is_round) * deviation
    return deviation
