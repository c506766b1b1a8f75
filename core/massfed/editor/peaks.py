"""The peaks of a new record, and their annotation."""

import numpy as np

from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import Formula
from massfed.editor.details import Notes
from massfed.numbers import format_exactly
from massfed.spectrum import Floats, Spectrum
from massfed.validation.inspection import and_more

ANNOTATION_PPM = 10.0


def record_peaks(spectrum: Spectrum, computed: bool, notes: Notes) -> tuple[Floats, Floats]:
    """The peaks as a record may hold them: none of zero intensity, and no m/z twice.

    `computed` values, from binary arrays or centroiding, lose the digits that mean nothing.
    """
    mz, intensity = spectrum.mz[spectrum.intensity > 0], spectrum.intensity[spectrum.intensity > 0]
    if computed:
        mz, intensity = mz.round(6), np.array([float(f"{each:.7g}") for each in intensity])
    elif len(repeated := mz[1:][np.diff(mz) == 0]):
        # A line that is repeated whole is one peak, and summing would double it.
        mz, intensity = np.unique(np.column_stack([mz, intensity]), axis=0).T
        outcome = "summed" if (np.diff(mz) == 0).any() else "kept once"
        message = f"m/z {format_exactly(float(repeated[0]))} is listed twice"
        notes.warn("repeated-peak", f"{message}{and_more(len(repeated), 'peak')}, and {outcome}")
    distinct, position = np.unique(mz, return_inverse=True)
    return distinct, np.bincount(position, intensity, len(distinct)).astype(np.float64)


def annotation_table(mz: Floats, ion: Formula | None) -> list[str]:
    """The heading and rows for the peaks that are subformulas of `ion`. Empty if there are none."""
    if not (ion and len(mz)):
        return []
    rows = [
        f"{format_exactly(each)} {found.formula.ion_text} {found.candidates} "
        f"{found.formula.mz:.5f} {round(found.error_ppm, 2) + 0.0:.2f}"
        for each, found in zip(mz.tolist(), annotate_peaks(ion, mz, ANNOTATION_PPM), strict=True)
        if found
    ]
    return ["m/z tentative_formula formula_count mass error(ppm)", *rows] if rows else []
