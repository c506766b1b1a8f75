"""What an identification needs to know of each record, apart from its peaks, as columns.

A node keeps them in its snapshot, so that a gateway need read only the summaries that it shows.
"""

import hashlib
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.chemistry.formula import formula_or_none
from massfed.identification.domain import has_decimals
from massfed.identification.precursor import expected_mz
from massfed.identification.references import is_ms2, lab_of, strongest_peaks
from massfed.records.summary import RecordSummary
from massfed.spectrum import MAX_MZ, Floats, SpectrumTable

FACTS_VERSION = 2
"""Raise this when the same record gives other facts. A gateway works out those of another anew."""

FACTS = np.dtype(
    [
        *((key, "<u8") for key in ("compound", "formula", "lab")),
        *((number, "<f8") for number in ("expected_mz", "deviation", "nitrogens")),
        *((flag, "?") for flag in ("halogen", "is_accurate", "is_ms2", "has_inchikey")),
    ]
)
Facts = NDArray[Any]


def facts_of(records: Iterable[RecordSummary], peaks: SpectrumTable) -> Facts:
    """The facts of records, each of which has its row of `peaks`."""
    return np.fromiter((record_facts(each, peaks, row) for row, each in enumerate(records)), FACTS)


def record_facts(record: RecordSummary, peaks: SpectrumTable, row: int) -> tuple[Any, ...]:
    """One record's row of `FACTS`."""
    accuracy = record.mass_accuracy
    # Decimals decide only where the instrument does not: ion traps write many too.
    is_accurate = accuracy == "accurate" if accuracy else _has_accurate_peaks(*peaks.peaks(row))
    formula, nitrogens, has_halogen = _composition(record.formula)
    compound = key_of(record.compound)
    return (
        *(compound, formula or compound, key_of(lab_of(record))),
        *(*expected_mz(record, is_accurate), nitrogens),
        *(has_halogen, is_accurate, is_ms2(record), bool(record.inchikey)),
    )


def are_possible(facts: Facts) -> bool:
    """Whether the numbers that another machine sent are ones that `facts_of` can give."""
    limits = {"expected_mz": 2 * MAX_MZ, "deviation": 1, "nitrogens": 100}
    return all(((facts[name] >= -1) & (facts[name] <= top)).all() for name, top in limits.items())


@lru_cache(maxsize=20_000)
def key_of(text: str) -> int:
    """A 64-bit hash that stands for a compound, formula or lab."""
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest())


def _has_accurate_peaks(mz: Floats, intensity: Floats) -> bool:
    return has_decimals(strongest_peaks(mz, intensity)[0], 3)


@lru_cache(maxsize=20_000)
def _composition(text: str | None) -> tuple[int, float, bool]:
    """A formula's key, the log of its nitrogen count, and whether it has a halogen.

    An unknown formula has the key 0, and counts as having one nitrogen.
    """
    atoms = dict(formula.counts) if (formula := formula_or_none(text)) else {"N": 1}
    has_halogen = not atoms.keys().isdisjoint(("F", "Cl", "Br", "I"))
    key = key_of(formula.hill) if formula and formula.hill else 0
    return key, math.log1p(max(atoms.get("N", 0), 0)), has_halogen
