"""What the model knows about each candidate compound. Serving and fitting both call this.

Nothing that only a record has is a feature, such as its collision energy, since queries lack it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.identification.grouping import Groups, best_of_others
from massfed.spectrum import Floats, Integers

FEATURES = {
    "constant": "1",
    "entropy": "entropy similarity of the compound's best spectrum",
    "rival": "the best entropy similarity among the other candidates",
    "candidates": "log of the number of candidates",
    "isomers": "log of the number of candidates with this formula",
    "rival_isomer": "the best entropy similarity among the others of this formula",
    "precursor_error": "log likelihood of the precursor's error, over that of none",
    "labs": "log of the number of labs that hold the compound",
    "accurate": "the similarity of the fragments that match within some mDa",
    "accurate_matches": "log matched fragments, times that similarity",
    "strong_matches": "log matched fragments, times a cosine that the strong peaks dominate",
    "ratio_scatter": "entropy, times the scatter of intensity ratios that energy cannot explain",
    "scatter_of_many": "that scatter, times accurate_matches",
    "unexplained": "log query fragments, fading out as the entropy similarity leaves 0",
    "with_precursor": "square of the similarity with the unbroken precursor as one more peak",
    "energy_gap": "dissimilarity, times the gap to the compound's nearest depth of fragmentation",
    "despite_noise": "log query fragments, times the similarity without the unmatched ones",
    "query_fragments": "log of the number of query fragments",
    "query_depth": "the query's depth of fragmentation",
    "precursor_only": "for a query without fragments, the similarity with the precursor",
    "halogen": "1 if the formula has a halogen",
    "nitrogens": "log of the formula's nitrogen atoms",
    "nominal": "1 if the best spectrum has nominal masses",
    "nominal_entropy": "that, times entropy",
    "nominal_matches": "that, times accurate_matches",
}

COMPOSITION = ("halogen", "nitrogens")

CHANCE_SIMILARITY = 0.1

_COLUMNS = {name: index for index, name in enumerate(FEATURES)}


class Comparisons(NamedTuple):
    """How references compare with their queries. Each field has one value for each reference."""

    is_evidence: Floats
    """0 for a nominal-mass record that fits no better than by chance, and otherwise 1."""
    similarity: Floats
    accurate: Floats
    """The part of the similarity that fragments within some mDa give."""
    among_matched: Floats
    """The similarity as if the query had only the fragments that matched."""
    strong_cosine: Floats
    """The cosine of squared weights, which undoes most of the entropy weighting."""
    with_precursor: Floats
    matches: Floats
    scatter: Floats
    depth_gap: Floats
    query_fragments: Floats
    query_depth: Floats


def column(feature: str) -> int:
    """The index of a feature's column in the feature matrix."""
    return _COLUMNS[feature]


def compound_features(
    groups: Groups,
    compared: Comparisons,
    facts: NDArray[Any],
    precursor_likelihood: Floats,
    formula: Integers,
    described: Integers,
) -> Floats:
    """The feature matrix, with a row for each compound and a column for each of `FEATURES`.

    `formula` numbers each compound's query and formula, and `described` is its member that says
    what it is. The other arguments are parallel to the groups' members.
    """
    best, highest = groups.first_highest(compared.similarity), groups.highest
    entropy, scatter = compared.similarity[best], compared.scatter[best]
    matches, size = np.log1p(compared.matches[best]), np.log1p(compared.query_fragments[best])
    accurate, with_precursor = highest(compared.accurate), highest(compared.with_precursor)
    accurate_matches, nominal = matches * accurate, ~facts["is_accurate"][best]
    columns = {
        "constant": 1.0,
        "entropy": entropy,
        "rival": best_of_others(entropy, groups.query),
        "candidates": np.log(np.bincount(groups.query)[groups.query]),
        "isomers": np.log(np.bincount(formula)[formula]),
        "rival_isomer": best_of_others(entropy, formula),
        "precursor_error": highest(precursor_likelihood),
        "labs": np.log(groups.distinct(facts["lab"])),
        "accurate": accurate,
        "accurate_matches": accurate_matches,
        "strong_matches": matches * highest(compared.strong_cosine),
        "ratio_scatter": entropy * scatter,
        "scatter_of_many": accurate_matches * scatter,
        "unexplained": size * np.exp(-entropy / CHANCE_SIMILARITY),
        "with_precursor": with_precursor**2,
        "energy_gap": (1 - entropy) * -highest(-compared.depth_gap),
        "despite_noise": size * compared.among_matched[best],
        "query_fragments": size,
        "query_depth": compared.query_depth[best],
        "precursor_only": (size == 0) * with_precursor,
        **{name: facts[name][described] for name in COMPOSITION},
        "nominal": nominal,
        "nominal_entropy": nominal * entropy,
        "nominal_matches": nominal * accurate_matches,
    }
    features = np.empty((len(best), len(FEATURES)))
    for name, index in _COLUMNS.items():
        features[:, index] = columns[name]
    return features
