import numpy as np
import pytest

from massfed.evaluation.fitting import compound_folds, fit, held_out
from massfed.evaluation.metrics import measure
from massfed.evaluation.trials import PROTOCOL, Trials
from massfed.identification.features import FEATURES, column
from massfed.identification.model import Model, chances, fitted_model


def trials(query, correct, features=None, formula=None, has_formula=None):
    count = max(query) + 1
    return Trials(
        np.array([f"compound {number // 4}" for number in range(count)]),
        np.full(count, "lab"),
        np.full(count, PROTOCOL),
        np.array(query),
        np.ones((len(query), len(FEATURES))) if features is None else features,
        np.array(correct, dtype=bool),
        np.array(query) if formula is None else formula,
        np.array(correct, dtype=bool) if has_formula is None else has_formula,
        np.ones(len(query), dtype=bool),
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


def test_a_compound_that_matches_nothing_is_ranked_but_never_called():
    both = trials([0, 0], [1, 0])
    both.features[0, column("entropy")] = 0
    found = measure(both, np.array([0.15, 0.1]))
    assert (found.top1, found.named_top1, found.stated, found.correct) == (1, 0, 0.1, 0)


def drawn(count):
    """Trials of two formulas with two candidates each, and the model that drew their answers."""
    random, shipped = np.random.default_rng(0), fitted_model()
    model = Model(*(np.linspace(-0.5, 0.5, len(FEATURES)) * (each != 0) for each in shipped[:2]))
    features = random.normal(size=(4 * count, len(FEATURES)))
    features[:, 0], features[:, column("entropy")] = 1, random.uniform(0.1, 3, 4 * count)
    query, formula = np.arange(4 * count) // 4, np.arange(4 * count) // 2
    shares = chances(features, formula, model, query)

    def draw(options):
        chosen = (random.random((len(options), 1)) > options.cumsum(axis=1)).sum(axis=1)
        return (chosen[:, None] == [0, 1]).ravel()

    has_formula = draw(shares.formula[::2].reshape(-1, 2)).repeat(2)
    correct = has_formula & draw((shares.compound / shares.formula).reshape(-1, 2))
    return trials(query, correct, features, formula, has_formula), model


def test_a_fit_recovers_the_coefficients_that_drew_the_data():
    data, model = drawn(12_000)
    assert np.array(fit(data)[:2]) == pytest.approx(np.array(model[:2]), abs=0.15)


def test_a_fold_is_predicted_without_its_answers():
    first, _ = drawn(200)
    folds = compound_folds(first)
    assert (folds.reshape(-1, 4) == folds[::4, None]).all()
    inside = (folds == 0)[first.query]
    second = trials(
        first.query, first.correct & ~inside, first.features, first.formula, first.correct_formula
    )
    before, after = held_out(first, folds), held_out(second, folds)
    assert (before[inside] == after[inside]).all() and (before[~inside] != after[~inside]).any()
