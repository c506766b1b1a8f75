"""The `PK$` lines of a new record."""

import numpy as np

from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import Formula
from massfed.numbers import format_exactly
from massfed.records.splash import splash
from massfed.records.vocabulary import PEAK_HEADER
from massfed.spectrum import BASE_PEAK, Floats, Spectrum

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


def peak_lines(mz: Floats, intensity: Floats, ion: Formula | None) -> list[str]:
    """With `ion`, the peaks that are its subformulas are annotated."""
    if not len(mz):
        return []
    written = [format_exactly(each) for each in mz.tolist()]
    annotations = (
        [
            f"  {text} {found.formula.ion_text} {found.candidates} {found.formula.mz:.5f} "
            f"{round(found.error_ppm, 2) + 0.0:.2f}"
            for text, found in zip(written, annotate_peaks(ion, mz, ANNOTATION_PPM), strict=True)
            if found
        ]
        if ion
        else []
    )
    header = "PK$ANNOTATION: m/z tentative_formula formula_count mass error(ppm)"
    relative = np.maximum(np.rint(intensity / intensity.max() * BASE_PEAK), 1).astype(int).tolist()
    rows = zip(written, map(format_exactly, intensity.tolist()), relative, strict=True)
    return [
        f"PK$SPLASH: {splash(mz, intensity)}",
        *([header, *annotations] if annotations else []),
        f"PK$NUM_PEAK: {len(mz)}",
        f"PK$PEAK: {PEAK_HEADER}",
        *("  {} {} {}".format(*row) for row in rows),
    ]
