"""Telling from its matches that a spectrum is of low resolution, though it has many decimals."""

from collections.abc import Iterable

import numpy as np

from massfed.api.identify import IdentifyAnswer
from massfed.identification.fragments import AGREEMENT, NOMINAL_DA
from massfed.scoring.entropy import entropy_peaks
from massfed.spectrum import Spectrum

LOOKS_NOMINAL = "the peaks fit records only at nominal mass, so the resolution is taken for low"
SAMPLE_SPECTRA = 256
"""A file is judged by so many of its first spectra."""

_MIN_PEAKS, _MIN_SPECTRA = 3, 3
_EXACT_DA, _OFF_DA, _FAR_DA = 0.01, 0.02, 0.03


def fits_only_widely(exact: float, wide: float) -> bool:
    """Whether the best similarities at the two tolerances call for `looks_nominal`."""
    return wide >= AGREEMENT and exact <= 0.7 * wide


def looks_nominal(query: Spectrum, record: Spectrum) -> bool:
    """Whether the accurate record that fits best at nominal mass has errors to both sides.

    Another compound of the same nominal mass fits in that way too, but its errors have one sign.
    """
    (ours, our_weights), (theirs, their_weights) = entropy_peaks(query), entropy_peaks(record)
    near = np.abs(theirs[:, None] - ours) <= NOMINAL_DA
    if not (paired := near.any(axis=1)).any():
        return False
    columns = (near[paired] * our_weights).argmax(axis=1)
    errors = theirs[paired] - ours[columns]
    if len(set(columns)) < _MIN_PEAKS or errors.max() < _OFF_DA or errors.min() > -_OFF_DA:
        return False
    weights = np.minimum(their_weights[paired], our_weights[columns])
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
