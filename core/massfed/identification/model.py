"""The model: which formula is it, and then which compound of that formula?

Each stage is a softmax with one further option. In the first, that is a formula which no candidate
has. In the second it is an isomer which no library holds. So look-alikes share their probability,
and a formula can be certain while all its candidates are improbable.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.identification.features import CHANCE_SIMILARITY, FEATURES, column
from massfed.spectrum import Floats

Indexes = NDArray[np.int64]

COEFFICIENTS = "coefficients.tsv"
MAX_UNSUPPORTED = 0.15
"""The most probability for a compound that explains next to nothing.

Among pure standards, a lone candidate measured at a far-off energy is often right all the same. In
a real sample that is no ground for belief.
"""
_LARGEST_LOG_ODDS = 30
_BASE_RATE = "base_rate"


class Model(NamedTuple):
    """The coefficients of both stages, in the order of `FEATURES`."""

    formula: Floats
    compound: Floats
    base_rate: float = 0.5
    """The mean probability, in the fit, that a query's compound is among its candidates."""


class Chances(NamedTuple):
    """For each candidate, the probability of its formula and its own."""

    formula: Floats
    compound: Floats


@cache
def fitted_model() -> Model:
    """The model that ships with the package."""
    text = files(__package__).joinpath(COEFFICIENTS).read_text(encoding="utf-8")
    rows = {name: values for name, *values in (line.split("\t")[:3] for line in text.splitlines())}
    formula, compound = np.array([rows[name] for name in FEATURES], dtype=float).T
    return Model(formula, compound, float(rows[_BASE_RATE][1]))


def format_model(model: Model) -> str:
    """The text of the file of coefficients."""
    rows = zip(FEATURES.items(), model.formula, model.compound, strict=True)
    lines = [f"{name}\t{a:.4f}\t{b:.4f}\t{meaning}\n" for (name, meaning), a, b in rows]
    rate = f"{_BASE_RATE}\t\t{model.base_rate:.4f}\tno feature: where a file prior starts\n"
    return "".join(["feature\tformula\tcompound\tmeaning\n", *lines, rate])


def chances(
    features: Floats, formula: Indexes, model: Model, query: Indexes | None = None
) -> Chances:
    """The probabilities of candidates, each of which is a row of `features`.

    `formula` numbers their formulas from 0. With several queries, `query` says whose candidate a
    row is, and no two queries share a number.
    """
    first = leaders(features, formula)
    owner = np.zeros(len(first), np.int64) if query is None else query[first]
    of_formula = softmax((features[first] * model.formula).sum(axis=1), owner)
    unsupported = features[:, column("entropy")] < CHANCE_SIMILARITY
    ceiling = np.where(unsupported, MAX_UNSUPPORTED, 1)
    of_formula = np.minimum(of_formula, ceiling[first])[formula]
    # Not a matrix product, whose last bits depend on what else is in the batch.
    own = of_formula * softmax((features * model.compound).sum(axis=1), formula)
    return Chances(of_formula, np.minimum(own, ceiling))


def leaders(features: Floats, formula: Indexes) -> Indexes:
    """For each formula, the row of its most similar candidate, whose features stand for it."""
    merits = (-features[:, column(name)] for name in ("with_precursor", "entropy"))
    order = np.lexsort((*merits, formula))
    return order[np.flatnonzero(np.diff(formula[order], prepend=-1))]


def softmax(log_odds: Floats, group: Indexes) -> Floats:
    """Turn log odds into probabilities within each group, leaving a share for "none of them"."""
    odds = np.exp(np.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    shares: Floats = odds / (1 + np.bincount(group, odds)[group])
    return shares
