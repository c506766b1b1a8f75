"""Which of a query's peaks a compound's records explain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from massfed.api.identify import Evidence
from massfed.identification.fragments import NOMINAL_DA
from massfed.identification.references import Reference, is_accurate, lab_of
from massfed.spectrum import Spectrum

BEST_SPECTRA = 3
AGREEMENT = 0.5
"""A lab agrees with the query if one of its spectra has this entropy similarity."""
EI_AGREEMENT = 0.8
SHOWN_SHARE = 0.01
"""Weaker query peaks, as a share of the highest, are listed neither as matched nor unexplained."""
MAX_SHOWN_PEAKS = 200


class ShownPeaks:
    """The query peaks that the evidence lists."""

    def __init__(self, spectrum: Spectrum, tolerance: float, agreement: float) -> None:
        strongest = np.argsort(-spectrum.intensity, kind="stable")[:MAX_SHOWN_PEAKS]
        share = spectrum.intensity / spectrum.intensity.max()
        kept = np.sort(strongest[share[strongest] >= SHOWN_SHARE])
        self._mz, self._intensity = spectrum.mz[kept], share[kept]
        self._tolerance, self._agreement = tolerance, agreement

    def evidence(self, compound: Sequence[Reference]) -> Evidence:
        """The evidence of one compound's references, which come best first."""
        matched = self._shown_by(accurate := list(filter(is_accurate, compound)), self._tolerance)
        if len(accurate) < len(compound):
            matched |= self._shown_by([r for r in compound if not is_accurate(r)], NOMINAL_DA)
        return Evidence(
            best_spectra=[each.hit for each in compound[:BEST_SPECTRA] if each.hit.score],
            spectra=len(compound),
            labs=sorted({lab_of(hit) for hit, _ in compound if hit.score >= self._agreement}),
            matched_mz=self._mz[matched].tolist(),
            unexplained_mz=self._mz[~matched].tolist(),
            explained_intensity=round(float(self._intensity @ matched / self._intensity.sum()), 6),
        )

    def _shown_by(self, references: Sequence[Reference], window: float) -> NDArray[np.bool_]:
        """Which of the peaks any of the references has, noise aside."""
        peaks = [
            s.mz[s.intensity > s.intensity.max(initial=0) * SHOWN_SHARE / 2] for _, s in references
        ]
        known, mz = np.sort(np.concatenate([np.empty(0), *peaks])), self._mz
        ends, starts = np.searchsorted(known, mz + window, "right"), known.searchsorted(mz - window)
        return np.asarray(ends > starts)
