"""Fitting the identification model, and predicting trials that a fit has not seen."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.evaluation.trials import PROTOCOL, Trials, Variant
from massfed.identification.features import COMPOSITION, FEATURES, column
from massfed.identification.model import Indexes, Model, chances, leaders, softmax
from massfed.spectrum import Floats

FOLDS = 5

_VARIANT_WEIGHTS: dict[Variant, float] = {
    "own lab too": 0.3,
    "own record too": 0.3,
    "intensities shuffled": 0.1,
    # Much of a real run matches nothing, while every query of the protocol is a pure standard.
    "m/z drawn at random": 3.0,
}
_SMALL_LAB = 500
_RIDGE = 0.5
_MAX_STEPS = 50
_OF_FORMULA_ONLY = ("rival", "candidates", "precursor_error", "accurate")
_OF_COMPOUND_ONLY = (
    *("rival_isomer", "labs", "strong_matches", "ratio_scatter", "scatter_of_many"),
    *("despite_noise", "query_depth"),
    *COMPOSITION,
)


def fit(trials: Trials) -> Model:
    """The coefficients of greatest likelihood, with a slight ridge.

    The decoys among the variants teach what a false match looks like, but would also lower every
    probability. So the overall odds of each stage are fitted again on the protocol's trials alone.
    """
    weights, is_protocol = _weights(trials), trials.variant == PROTOCOL
    first = leaders(trials.features, trials.formula)
    owner = trials.query[first]
    is_right = np.bincount(trials.formula, trials.correct_formula) > 0

    def stage(data: _Choices, protocol: NDArray[np.bool_], unused: Sequence[str]) -> Floats:
        used = [column(name) for name in FEATURES if name not in unused]
        start = _maximise(data, np.zeros(len(FEATURES)), used)
        alone = data._replace(weights=data.weights * protocol)
        return _maximise(alone, start, [column("constant")])

    formulas = _Choices(trials.features[first], owner, is_right, weights)
    compounds = _Choices(trials.features, trials.formula, trials.correct, weights[owner] * is_right)
    model = Model(
        stage(formulas, is_protocol, _OF_COMPOUND_ONLY),
        stage(compounds, is_protocol[owner], _OF_FORMULA_ONLY),
    )
    totals = np.bincount(trials.query, probabilities(trials, model) * trials.is_matched)
    return model._replace(base_rate=float(np.average(totals, weights=weights * is_protocol)))


def probabilities(trials: Trials, model: Model) -> Floats:
    """The probability that a model gives each candidate of the trials."""
    return chances(trials.features, trials.formula, model, trials.query).compound


class _Choices(NamedTuple):
    """Options in groups, from each of which one option or none is the right one."""

    features: Floats
    group: Indexes
    is_right: NDArray[np.bool_]
    weights: Floats
    """One for each group."""


def _maximise(choices: _Choices, start: Floats, free: list[int]) -> Floats:
    """Maximise the likelihood by Newton's method, varying only the coefficients in `free`."""
    everything, query, is_right, weights = choices
    features = everything[:, free]
    coefficients, ridge = start.copy(), _RIDGE * np.eye(len(free))
    for _ in range(_MAX_STEPS if len(query) else 0):
        shares = softmax(everything @ coefficients, query)
        weighted = features * shares[:, None]
        expected = np.array([np.bincount(query, each, len(weights)) for each in weighted.T]).T
        gradient = features.T @ ((shares - is_right) * weights[query])
        curvature = (features.T * weights[query]) @ weighted - (expected.T * weights) @ expected
        step = np.linalg.solve(curvature + ridge, gradient + ridge @ coefficients[free])
        # A full step overshoots where few trials leave the curvature nearly flat.
        coefficients[free] -= step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-5:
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
        model = fit(trials.where(~inside))
        shares[inside[trials.query]] = probabilities(trials.where(inside), model)
    return shares
