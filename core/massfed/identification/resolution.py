"""Telling from its matches that a spectrum is of low resolution, though it has many decimals."""

from collections.abc import Iterable, Sequence

import numpy as np

from massfed.api.identify import IdentifyAnswer
from massfed.identification.evidence import AGREEMENT
from massfed.identification.fragments import Fragments
from massfed.identification.references import Reference, is_accurate

LOOKS_NOMINAL = "the peaks fit records only at nominal mass, so the resolution is taken for low"
SAMPLE_SPECTRA = 256
"""A file is judged by so many of its first spectra."""

_MIN_PEAKS, _MIN_SPECTRA = 3, 3
_EXACT_DA, _OFF_DA, _FAR_DA = 0.01, 0.02, 0.03


def looks_nominal(query: Fragments, exact: Sequence[Reference], wide: Sequence[Reference]) -> bool:
    """Whether an accurate record fits only at nominal mass, with errors to both sides.

    Another compound of the same nominal mass fits in that way too, but its errors have one sign.
    `exact` and `wide` are the references at the two tolerances, best first.
    """
    best = next(filter(is_accurate, wide), None)
    if best is None or best.hit.score < AGREEMENT:
        return False
    if any(each.hit.score > 0.7 * best.hit.score for each in exact[:1]):
        return False
    fragments = Fragments.of(best.spectrum)
    paired, columns = fragments.partners(query)
    errors = fragments.mz[paired] - query.mz[columns]
    if len(set(columns)) < _MIN_PEAKS or errors.max() < _OFF_DA or errors.min() > -_OFF_DA:
        return False
    weights = np.minimum(fragments.weight[paired], query.weight[columns])
    weights /= weights.sum()
    far, close = np.abs(errors) > _FAR_DA, np.abs(errors) <= _EXACT_DA
    return bool(weights[far].sum() > 0.5 and weights[close].sum() < 0.3)


def file_looks_nominal(answers: Iterable[IdentifyAnswer]) -> bool:
    """Whether far more of a file's spectra fit at nominal mass alone than fit accurately.

    Few peaks cannot show their resolution, but their file can.
    """
    nominal = accurate = 0
    for answer in answers:
        nominal += answer.uncalibrated_reason == LOOKS_NOMINAL
        if answer.treated_as == "high resolution" and answer.candidates:
            best = answer.candidates[0].evidence.best_spectra[0]
            accurate += best.score >= AGREEMENT and best.mass_accuracy != "nominal"
    return nominal >= _MIN_SPECTRA and nominal > 2 * accurate
