"""Fitting the identification model, and predicting trials that a fit has not seen."""

import zlib

import numpy as np
from numpy.typing import NDArray

from massfed.evaluation.trials import PROTOCOL, Trials, Variant
from massfed.identification.features import FEATURES, column
from massfed.identification.model import probabilities, softmax
from massfed.spectrum import Floats

FOLDS = 5

_VARIANT_WEIGHTS: dict[Variant, float] = {
    "own lab too": 0.3,
    "own record too": 0.3,
    "intensities shuffled": 0.4,
    # Much of a real run matches nothing, while every query of the protocol is a pure standard.
    "m/z drawn at random": 5.0,
}
_SMALL_LAB = 500
_RIDGE = 0.2
_MAX_STEPS = 50


def fit(trials: Trials) -> Floats:
    """The coefficients of greatest likelihood, with a slight ridge.

    The decoys among the variants teach what a false match looks like, but would also lower every
    probability. So the overall odds are fitted again on the protocol's trials alone.
    """
    coefficients = _maximise(trials, np.zeros(len(FEATURES)), list(range(len(FEATURES))))
    protocol = trials.where(trials.variant == PROTOCOL)
    return _maximise(protocol, coefficients, [column("constant")])


def _maximise(trials: Trials, start: Floats, free: list[int]) -> Floats:
    """Maximise the likelihood by Newton's method, varying only the coefficients in `free`."""
    features, query = trials.features[:, free], trials.query
    weights = _weights(trials)
    starts = np.flatnonzero(np.diff(query, prepend=-1))
    coefficients, ridge = start.copy(), _RIDGE * np.eye(len(free))
    for _ in range(_MAX_STEPS if len(query) else 0):
        shares = softmax(trials.features @ coefficients, query)
        weighted = features * shares[:, None]
        expected = np.add.reduceat(weighted, starts)
        gradient = features.T @ ((shares - trials.correct) * weights[query])
        curvature = (features.T * weights[query]) @ weighted - (expected.T * weights) @ expected
        step = np.linalg.solve(curvature + ridge, gradient + ridge @ coefficients[free])
        # A full step overshoots where few trials leave the curvature nearly flat.
        coefficients[free] -= step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-6:
            break
    return coefficients


def _weights(trials: Trials) -> Floats:
    """Each query's weight in the fit, by its lab and its variant.

    A large lab counts as the root of its size, so that the largest does not set the odds for all.
    """
    _, lab, sizes = np.unique(trials.lab, return_inverse=True, return_counts=True)
    weights: Floats = np.sqrt(_SMALL_LAB / np.maximum(sizes, _SMALL_LAB))[lab]
    for variant, weight in _VARIANT_WEIGHTS.items():
        weights[trials.variant == variant] *= weight
    return weights


def compound_folds(trials: Trials) -> NDArray[np.int64]:
    """Each query's cross-validation fold. All queries of one compound share a fold."""
    return np.array([zlib.crc32(key.encode()) % FOLDS for key in trials.compound.tolist()])


def held_out(trials: Trials, folds: NDArray[np.int64] | NDArray[np.str_]) -> Floats:
    """Each candidate's probability from a fit on the queries of the other folds."""
    shares = np.empty(len(trials.query))
    for fold in np.unique(folds):
        inside = folds == fold
        tested, coefficients = trials.where(inside), fit(trials.where(~inside))
        shares[inside[trials.query]] = probabilities(tested.features, coefficients, tested.query)
    return shares
