"""The peaks of a new record, and their annotation."""

import numpy as np

from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import Formula
from massfed.numbers import format_exactly
from massfed.spectrum import Floats, Spectrum

ANNOTATION_PPM = 10.0


def record_peaks(spectrum: Spectrum, computed: bool) -> tuple[Floats, Floats]:
    """The peaks as a record may hold them: none of zero intensity, and no m/z twice.

    `computed` values, from binary arrays or centroiding, lose the digits that mean nothing.
    """
    mz, intensity = spectrum.mz[spectrum.intensity > 0], spectrum.intensity[spectrum.intensity > 0]
    if computed:
        mz, intensity = mz.round(6), np.array([float(f"{each:.7g}") for each in intensity])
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
