"""A short label for each peak of a record: its own annotation, or else a computed formula."""

import re
from typing import NamedTuple

import numpy as np

from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import formula_or_none
from massfed.numbers import parse_number
from massfed.records.instruments import measures_accurate_mass
from massfed.records.ion import record_ion
from massfed.records.record import Record
from massfed.text import shorten

COMPUTED_PPM = 15.0

_MAX_COMPUTED = 100
_NEAR_DA = 0.01
_LABEL_COLUMN = re.compile(r"formula|^ion|annotation|type|name", re.IGNORECASE)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class PeakNotes(NamedTuple):
    """The labels of a record's peaks, and whether they were computed rather than stated."""

    texts: dict[int, str]
    """By peak index."""
    computed: bool


def peak_notes(record: Record) -> PeakNotes:
    """A record's own peak annotations or, if it has none and accurate masses, computed formulas."""
    if stated := _stated(record):
        return PeakNotes({peak: _as_plain_text(text) for peak, text in stated.items()}, False)
    ion = (
        record_ion(record)
        if measures_accurate_mass(record.instrument_type or record.instrument)
        else None
    )
    if ion is None:
        return PeakNotes({}, False)
    peaks = np.sort(np.argsort(-record.intensity)[:_MAX_COMPUTED])
    formulas = annotate_peaks(ion, record.mz[peaks], COMPUTED_PPM)
    texts = {
        int(peak): _as_plain_text(found.formula.ion_text)
        for peak, found in zip(peaks, formulas, strict=True)
        if found
    }
    return PeakNotes(texts, bool(texts))


def _stated(record: Record) -> dict[int, str]:
    """The labels in the record's PK$ANNOTATION table, by the index of the nearest peak."""
    table = record.field("PK$ANNOTATION")
    if table is None or not len(record.mz):
        return {}
    columns = [n for n, name in enumerate(table.value.split()) if _LABEL_COLUMN.search(name)]
    notes: dict[int, str] = {}
    for cells in map(str.split, table.rows):
        texts = [cells[n] for n in columns if n < len(cells) and parse_number(cells[n]) is None]
        if texts and (mz := parse_number(cells[0])):
            peak = int(np.abs(record.mz - mz).argmin())
            if abs(record.mz[peak] - mz) <= _NEAR_DA:
                notes.setdefault(peak, shorten(texts[0]))
    return notes


def _as_plain_text(text: str) -> str:
    """Write a formula with Unicode subscripts and charge signs, and leave other text alone.

    Unlike markup, these also show in a tooltip and in a downloaded plot.
    """
    if not (re.fullmatch(r"[A-Z][A-Za-z\d]*[+-]?", text) and formula_or_none(text)):
        return text
    return text.translate(_SUBSCRIPTS).replace("+", "⁺").replace("-", "⁻")
