import numpy as np
import pytest

from massfed.evaluation.fitting import compound_folds, fit, held_out
from massfed.evaluation.metrics import measure
from massfed.evaluation.trials import PROTOCOL, Trials
from massfed.identification.features import FEATURES
from massfed.identification.model import softmax


def trials(query, correct, features=None):
    count = max(query) + 1
    return Trials(
        np.array([f"compound {number // 4}" for number in range(count)]),
        np.full(count, "lab"),
        np.full(count, PROTOCOL),
        np.array(query),
        np.zeros((len(query), 1)) if features is None else features,
        np.array(correct, dtype=bool),
    )


def test_figures_worked_by_hand():
    found = measure(
        trials([0, 0, 1, 1, 2, 3], [1, 0, 0, 1, 1, 0]), np.array([0.95, 0.05, 0.6, 0.3, 0.91, 0.3])
    )
    assert (found.queries, found.top1, found.correct) == (4, 0.5, 0.5)
    assert found.auc == pytest.approx(7.5 / 9)
    assert found.calibration_error == pytest.approx((0.14 + 0.6 + 0.3) / 4)
    assert found.identified == pytest.approx(2 / 3)


def test_no_threshold_parts_equal_scores():
    assert measure(trials([0, 1], [1, 0]), np.array([0.9, 0.9])).identified == 0


def drawn(count, coefficients):
    random = np.random.default_rng(0)
    features = random.normal(size=(2 * count, len(FEATURES)))
    features[:, 0] = 1
    query = np.arange(2 * count) // 2
    reach = softmax(features @ coefficients, query).reshape(-1, 2).cumsum(axis=1)
    chosen = (random.random((count, 1)) > reach).sum(axis=1)
    return trials(query, (chosen[:, None] == [0, 1]).ravel(), features)


def test_a_fit_recovers_the_coefficients_that_drew_the_data():
    coefficients = np.linspace(-1, 1, len(FEATURES))
    assert fit(drawn(8000, coefficients)) == pytest.approx(coefficients, abs=0.12)


def test_a_fold_is_predicted_without_its_answers():
    first = drawn(200, np.ones(len(FEATURES)))
    folds = compound_folds(first)
    assert (folds.reshape(-1, 4) == folds[::4, None]).all()
    inside = (folds == 0)[first.query]
    second = trials(first.query, first.correct & ~inside, first.features)
    before, after = held_out(first, folds), held_out(second, folds)
    assert (before[inside] == after[inside]).all() and (before[~inside] != after[~inside]).any()
