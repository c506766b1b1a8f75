"""What the model knows about each candidate compound. Serving and fitting both call this.

Nothing that only a record has is a feature, such as its collision energy, since queries lack it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from massfed.identification.fragments import Alignment, Fragments, align
from massfed.scoring.entropy import entropy_gain
from massfed.spectrum import Floats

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

_ACCURATE_DA = 0.005
CHANCE_SIMILARITY = 0.1
_TINY = 1e-12


class CompoundSpectra(NamedTuple):
    """The references of one compound, with the lab of each."""

    fragments: Sequence[Fragments]
    labs: Sequence[str]
    formula: int = 0
    """A number that the query's candidates of one formula share, counted from 0."""
    precursor_likelihood: float = 0.0
    composition: tuple[float, float] = (0, 0)
    """The values of `COMPOSITION`, which say how many isomers to expect."""


def column(feature: str) -> int:
    """The index of a feature's column in the feature matrix."""
    return list(FEATURES).index(feature)


def compound_features(query: Fragments, compounds: Sequence[CompoundSpectra]) -> Floats:
    """Compute the feature matrix of a query's candidates, of which there is at least one.

    It has a row for each compound and a column for each of `FEATURES`.
    """
    references = [each for compound in compounds for each in compound.fragments]
    bounds = np.cumsum([0, *(len(compound.fragments) for compound in compounds)])
    starts = bounds[:-1]

    def highest(values: Floats) -> Floats:
        return np.maximum.reduceat(values, starts)

    aligned = align(query, references)
    similarity = aligned.gain.sum(axis=1)
    best = [start + similarity[start:end].argmax() for start, end in pairwise(bounds)]
    entropy, partners = similarity[best], aligned.weight[best]
    matches = np.log1p(np.count_nonzero(partners, axis=1))
    formulas = np.array([compound.formula for compound in compounds])
    others = ~np.eye(len(compounds), dtype=bool)
    nominal = np.array([references[row].is_nominal for row in best])
    survival, depth = np.array([(each.survival, each.depth) for each in references]).T
    with_precursor = highest(
        np.sqrt(survival * query.survival)
        + similarity * np.sqrt((1 - survival) * (1 - query.survival))
    )
    accurate = (aligned.gain * np.exp(-0.5 * (aligned.error / _ACCURATE_DA) ** 2)).sum(axis=1)
    accurate_matches, scatter = matches * highest(accurate), _ratio_scatter(query, partners)
    size = np.log1p(len(query.mz))
    columns = {
        "constant": 1.0,
        "entropy": entropy,
        "rival": (others * entropy).max(axis=1),
        "candidates": np.log(len(compounds)),
        "isomers": np.log(np.bincount(formulas)[formulas]),
        "rival_isomer": ((others & (formulas[:, None] == formulas)) * entropy).max(axis=1),
        "precursor_error": [compound.precursor_likelihood for compound in compounds],
        "labs": np.log([len(set(compound.labs)) for compound in compounds]),
        "accurate": highest(accurate),
        "accurate_matches": accurate_matches,
        "strong_matches": matches * highest(_strong_cosine(query, references, aligned)),
        "ratio_scatter": entropy * scatter,
        "scatter_of_many": accurate_matches * scatter,
        "unexplained": size * np.exp(-entropy / CHANCE_SIMILARITY),
        "with_precursor": with_precursor**2,
        "energy_gap": (1 - entropy) * np.minimum.reduceat(np.abs(depth - query.depth), starts),
        "despite_noise": size * _matched_similarity(query, partners),
        "query_fragments": size,
        "query_depth": query.depth,
        "precursor_only": 0.0 if len(query.mz) else with_precursor,
        **dict(zip(COMPOSITION, np.array([c.composition for c in compounds]).T, strict=True)),
        "nominal": nominal,
        "nominal_entropy": nominal * entropy,
        "nominal_matches": nominal * accurate_matches,
    }
    features = np.empty((len(compounds), len(FEATURES)))
    for index, name in enumerate(FEATURES):
        features[:, index] = columns[name]
    return features


def _strong_cosine(query: Fragments, references: Sequence[Fragments], aligned: Alignment) -> Floats:
    """The cosine of squared weights, which undoes most of the entropy weighting."""
    norms = np.array([each.squared_norm for each in references]) * query.squared_norm
    cosine: Floats = aligned.weight**2 @ query.weight**2 / (norms + _TINY)
    return cosine


def _ratio_scatter(query: Fragments, partners: Floats) -> Floats:
    """The deviation of matched fragments' log weight ratios from a straight line over m/z.

    More energy tilts a spectrum towards low m/z. An isomer, or a shuffle, scatters the ratios.
    """
    share = np.sqrt(partners * query.weight)
    share /= share.sum(axis=1, keepdims=True) + _TINY

    def mean(values: Floats) -> Floats:
        weighted: Floats = (values * share).sum(axis=1, keepdims=True)
        return weighted

    ratio = np.log(np.where(partners > 0, partners / query.weight, 1))
    ratio, mz = ratio - mean(ratio), query.mz - mean(query.mz)
    # The 10 Da² keep the line flat where the fragments lie too close together to define one.
    variance = mean(ratio**2) - mean(ratio * mz) ** 2 / (mean(mz**2) + 10)
    scatter: Floats = np.sqrt(np.maximum(variance[:, 0], 0))
    return scatter


def _matched_similarity(query: Fragments, partners: Floats) -> Floats:
    """Entropy similarity as if the query had only the fragments that matched."""
    rows, columns = np.nonzero(partners)
    totals = np.bincount(rows, query.weight[columns])
    gain = entropy_gain(partners[rows, columns], query.weight[columns] / totals[rows])
    return np.bincount(rows, gain, len(partners)).astype(np.float64)
