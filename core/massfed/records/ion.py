"""The ion that a record shows, derivatives included."""

import re
from collections import Counter

from massfed.chemistry.annotation import gives_radicals, precursor_ion
from massfed.chemistry.formula import Formula, formula_or_none
from massfed.records.record import Record

# What each group adds to a compound, net of the atoms that it replaces.
_DERIVATIVE_GROUPS = {
    "TMS": {"C": 3, "H": 8, "Si": 1},
    "TBDMS": {"C": 6, "H": 14, "Si": 1},
    "MEOX": {"C": 1, "H": 3, "N": 1},
}


def record_ion(record: Record) -> Formula | None:
    """The ion whose fragments a record shows. None without a usable formula or polarity."""
    compound = measured_compound(record)
    if compound is None:
        return None
    radical = gives_radicals(record.instrument_type)
    return precursor_ion(compound, record.adduct, record.ion_mode, record.precursor_mz, radical)


def measured_compound(record: Record) -> Formula | None:
    """The formula of what entered the source: the derivative's, if the compound was derivatised.

    None if the formula is unreadable, or the derivative is of unknown make-up (`n TMS`).
    """
    # With a dot, DERIVATIVE_FORM gives the salt or hydrate that was weighed in.
    stated = record.value("MS$FOCUSED_ION", "DERIVATIVE_FORM") or ""
    if "." not in stated and (derivative := formula_or_none(stated)):
        return derivative
    compound = formula_or_none(record.formula)
    groups = record.value("MS$FOCUSED_ION", "DERIVATIVE_TYPE")
    if compound is None or groups is None:
        return compound
    counts = Counter(compound.counts)
    for group in re.split("[;,]", groups.upper()):
        found = re.fullmatch(r"\s*(\d{1,2}) ?([A-Z]+)\s*", group)
        if not found or found[2] not in _DERIVATIVE_GROUPS:
            return None
        counts.update({a: n * int(found[1]) for a, n in _DERIVATIVE_GROUPS[found[2]].items()})
    return Formula.of(counts, compound.charge)
