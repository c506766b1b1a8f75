"""How well a score ranks the candidates of trials, and how well calibrated it is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.evaluation.trials import Trials
from massfed.spectrum import Floats

BINS = 10
FALSE_DISCOVERIES = 0.1


class Bin(NamedTuple):
    """The best candidates in one tenth of the range of scores."""

    queries: int
    stated: float
    correct: float


class Figures(NamedTuple):
    """The ranking and calibration metrics of one score. Each is None if no query bears on it."""

    queries: int
    top1: float | None
    """Among the queries whose compound and a rival have accurate-mass records at the precursor."""
    named_top1: float | None
    """The same, but a compound that matches no fragment is not named, and so is never right."""
    auc: float | None
    """Over all pairs of query and candidate."""
    calibration_error: float
    identified: float | None
    """The share of answerable queries that the best threshold with 10% false discoveries finds."""
    stated: float
    """The mean score of the best candidates, and below, the share of them that is correct."""
    correct: float
    reliability: list[Bin]


def measure(trials: Trials, scores: Floats) -> Figures:
    """Compute the metrics of `scores`, one for each candidate. `trials` must hold a query."""
    query = trials.query
    starts, named = np.flatnonzero(np.diff(query, prepend=-1)), scores * trials.is_matched
    first, best = (np.lexsort((-each, query))[starts] for each in (scores, named))
    is_call = named[best] > 0
    correct = trials.correct[best] & is_call
    answerable = np.bincount(query, trials.correct) > 0
    is_held = np.bincount(query, trials.is_accurate & trials.correct) > 0
    contested = is_held & (np.bincount(query, trials.is_accurate) > 1)
    stated, right = scores[best][is_call], correct[is_call]
    bins = reliability(stated, right)
    return Figures(
        len(best),
        float(trials.correct[first][contested].mean()) if contested.any() else None,
        float(correct[contested].mean()) if contested.any() else None,
        area_under_roc(scores, trials.correct),
        calibration_error(bins),
        _discoveries(stated, right) / int(answerable.sum()) if answerable.any() else None,
        float(stated.mean()) if bins else 0.0,
        float(right.mean()) if bins else 0.0,
        bins,
    )


def reliability(stated: Floats, correct: NDArray[np.bool_]) -> list[Bin]:
    """Calls by their stated probability, in those tenths of its range that have any."""
    bin_index = np.minimum((stated * BINS).astype(int), BINS - 1)
    return [
        Bin(int(inside.sum()), float(stated[inside].mean()), float(correct[inside].mean()))
        for inside in (bin_index == number for number in np.unique(bin_index))
    ]


def calibration_error(bins: list[Bin]) -> float:
    """The expected calibration error: the bins' mean gap between stated and observed accuracy."""
    gaps = sum(each.queries * abs(each.stated - each.correct) for each in bins)
    return gaps / (sum(each.queries for each in bins) or 1)


def area_under_roc(scores: Floats, correct: NDArray[np.bool_]) -> float | None:
    """The chance that a correct pair outscores a wrong one. A tie counts half."""
    right, wrong = scores[correct], np.sort(scores[~correct])
    if not len(right) or not len(wrong):
        return None
    beaten = np.searchsorted(wrong, right, "left") + np.searchsorted(wrong, right, "right")
    return float(beaten.mean() / 2 / len(wrong))


def _discoveries(scores: Floats, correct: NDArray[np.bool_]) -> int:
    """The most correct answers that any threshold accepts within the false discovery rate."""
    order = np.argsort(-scores, kind="stable")
    true = correct[order].cumsum()
    accepted = np.arange(1, len(order) + 1)
    # A threshold cannot part equal scores.
    possible = np.diff(scores[order], append=-np.inf) < 0
    return int(true[possible & (accepted - true <= FALSE_DISCOVERIES * accepted)].max(initial=0))
