"""The model: a softmax over a query's candidates and the option that it is none of them.

A candidate's odds against "none" are `exp(features @ coefficients)`. Look-alikes therefore share
the probability, and all of them together can still be improbable.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from massfed.identification.features import CHANCE_SIMILARITY, FEATURES, column
from massfed.spectrum import Floats

COEFFICIENTS = "coefficients.tsv"
_LARGEST_LOG_ODDS = 30
_MAX_UNSUPPORTED_ODDS = 0.2


@cache
def fitted_coefficients() -> Floats:
    """The coefficients that ship with the package, in the order of `FEATURES`."""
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
    """The probability that each candidate is its query's compound.

    One for each candidate. `query` says whose candidate a row is, if there are several.

    Among pure standards, a lone candidate measured at a far-off energy is often right though it
    explains nothing. In a real sample that is no ground for belief, so its odds have a ceiling.
    """
    log_odds = features @ coefficients
    entropy, size = (features[:, column(name)] for name in ("entropy", "query_fragments"))
    unsupported = (entropy < CHANCE_SIMILARITY) & (size > 0)
    log_odds[unsupported] = np.minimum(log_odds[unsupported], np.log(_MAX_UNSUPPORTED_ODDS))
    return softmax(log_odds, np.zeros(len(log_odds), np.int64) if query is None else query)


def softmax(log_odds: Floats, query: NDArray[np.int64]) -> Floats:
    """Turn log odds into probabilities within each query, leaving a share for "none of them"."""
    odds = np.exp(np.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    shares: Floats = odds / (1 + np.bincount(query, odds)[query])
    return shares
