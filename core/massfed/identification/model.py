"""The model: a softmax over a query's candidates and the option that it is none of them.

A candidate's odds against "none" are `exp(features @ coefficients)`. Look-alikes therefore share
the probability, and all of them together can still be improbable.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from massfed.identification.features import FEATURES
from massfed.spectrum import Floats

COEFFICIENTS = "coefficients.tsv"
_LARGEST_LOG_ODDS = 30


@cache
def fitted_coefficients() -> Floats:
    text = files(__package__).joinpath(COEFFICIENTS).read_text(encoding="utf-8")
    values = dict(line.split("\t")[:2] for line in text.splitlines())
    return np.array([float(values[name]) for name in FEATURES])


def format_coefficients(coefficients: Floats) -> str:
    """The text of the file of coefficients."""
    rows = zip(FEATURES.items(), coefficients, strict=True)
    lines = [f"{name}\t{value:.4f}\t{meaning}\n" for (name, meaning), value in rows]
    return "feature\tcoefficient\tmeaning\n" + "".join(lines)


def probabilities(
    features: Floats, coefficients: Floats, query: NDArray[np.int64] | None = None
) -> Floats:
    """One for each candidate. `query` says whose candidate a row is, if there are several."""
    odds = np.exp(np.clip(features @ coefficients, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    shares: Floats = odds / (1 + (odds.sum() if query is None else np.bincount(query, odds)[query]))
    return shares
