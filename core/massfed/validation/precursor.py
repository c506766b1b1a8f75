"""Checks of the adduct and the precursor m/z, against each other, the compound and the polarity."""

import re

from massfed.chemistry.adduct import (
    COMMON_ADDUCTS,
    MAX_ADDUCT_LENGTH,
    adduct_stages,
    parse_adduct,
    standard_spelling,
)
from massfed.chemistry.annotation import UNIT_RESOLUTION
from massfed.chemistry.formula import Formula
from massfed.errors import InputError
from massfed.records.instruments import measures_accurate_mass
from massfed.records.ion import measured_compound
from massfed.records.record import Field
from massfed.records.vocabulary import FOCUSED_ION
from massfed.text import shorten
from massfed.validation.inspection import DECIMAL, Inspection, last_digit

_ADDUCT = re.compile(r"\[\(?\d*M[A-Za-z0-9()+-]*\]\d*(?:\++|-+)\*?")


def mz_tolerance(record: Inspection, written: str, mz: float) -> float:
    """How far a measured m/z may lie from the calculated one, given analyser and digits."""
    if last_digit(written) < 0.005 and measures_accurate_mass(record.record.instrument_type):
        return max(0.02, mz * 50e-6)
    return max(UNIT_RESOLUTION, last_digit(written))


def check_precursor(record: Inspection, labelled: Formula | None) -> None:
    """Check the adduct, and that the precursor m/z fits the compound or its `labelled` form."""
    for subtag in ("PRECURSOR_TYPE", "ION_TYPE"):
        if field := _stated(record, subtag):
            _check_adduct(record, field)
    field = _stated(record, "PRECURSOR_M/Z", "PRECURSOR_MZ")
    if field is None:
        return
    subtag, written = field.subtag
    if not all(map(DECIMAL.fullmatch, written.split("/"))):
        comma = re.fullmatch(r"\d{2,},\d+", written)
        right = comma and f"{subtag} {written.replace(',', '.')}"
        message = f"the precursor m/z '{shorten(written)}' is not a number"
        record.report_value("number", field, message, right)
    elif record.record.precursor_chain and (compound := measured_compound(record.record)):
        _check_fit(record, field, [compound, *filter(None, [labelled])])


def _stated(record: Inspection, *subtags: str) -> Field | None:
    """The `MS$FOCUSED_ION` field of a subtag. One that says `N/A` is reported, and gives None."""
    field = record.field(FOCUSED_ION, *subtags)
    if field and field.subtag[1].upper() in ("N/A", "NA"):
        record.report("placeholder", field.line, f"'{field.value}' says nothing", {field.line: []})
        return None
    return field


def _check_adduct(record: Inspection, field: Field) -> None:
    subtag, text = field.subtag
    parts = re.split("[/,]", text)
    if len(text) > MAX_ADDUCT_LENGTH or not all(map(_ADDUCT.fullmatch, parts)):
        try:
            right = f"{subtag} {standard_spelling(text)}"
        except InputError:
            right = None
        record.report_value("adduct", field, f"'{shorten(text)}' is not an adduct", right)
    elif not adduct_stages(text):
        record.report("adduct-unknown", field.line, f"the ion of {shorten(text)} has no formula")
    mode = record.record.ion_mode
    if mode and any(each.ion_mode != mode for stage in adduct_stages(text) for each in stage):
        message = f"the adduct is {shorten(text)}, but the ion mode is {mode.upper()}"
        record.report("adduct-sign", field.line, message)


def _check_fit(record: Inspection, field: Field, compounds: list[Formula]) -> None:
    """Check the precursor m/z against the stated adduct or, without one, the common adducts."""
    # Only the first stage selects an ion of the whole compound.
    written, stated = field.subtag[1].split("/")[0], record.record.precursor_chain[0]
    tolerance = mz_tolerance(record, written, stated)
    adduct, mode = record.record.adduct, record.record.ion_mode
    stages = adduct_stages(adduct)
    ions = [ion for each in (stages or [()])[0] for c in compounds if (ion := each.ion(c))]
    if any(abs(ion.mz - stated) <= tolerance for ion in ions) or (adduct and not stages):
        return
    if record.record.ms_type not in ("MS", "MS2") and len(record.record.precursor_chain) == 1:
        return
    fitting = [
        name
        for name in (COMMON_ADDUCTS[mode] if mode else ())
        for compound in compounds
        if (ion := parse_adduct(name).ion(compound)) and abs(ion.mz - stated) <= tolerance
    ]
    if stages:
        expected = f", which is at {ions[0].mz:.4f}" if ions else ", which cannot form"
        message = f"the precursor {written} is not {adduct} of {compounds[-1]}{expected}"
        remedy = f"It fits {fitting[0]}; correct the adduct if that was selected" if fitting else ""
        record.report("precursor-mismatch", field.line, message, None, remedy)
    elif mode and not fitting:
        message = f"the precursor {written} is no common {mode} ion of {compounds[-1]}"
        record.report("precursor-mismatch", field.line, message)
