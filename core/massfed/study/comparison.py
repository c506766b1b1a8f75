"""Comparing samples as Tanaka et al. (2010) compared licorice roots.

Only features that every sample has are used. Their abundances are taken relative to the largest,
and the ten of largest variance go into a principal component analysis.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from massfed.spectrum import Floats

INDEX_FEATURES = 10
MAX_COMPONENTS = 3


@dataclass(frozen=True)
class Components:
    """The result of a principal component analysis."""

    scores: Floats
    """A row for each sample and a column for each component."""
    loadings: Floats
    """A row for each variable."""
    explained: Floats
    """Each component's share of the variance."""


@dataclass(frozen=True)
class Comparison:
    """How samples differ in the features that they all have."""

    common: list[int]
    """The features that every sample has, by falling variance."""
    variances: list[float]
    """Of their relative abundances."""
    components: Components | None
    """Of the first of `common`. None where the samples are too few or do not differ."""


def compare_samples(abundances: Sequence[Sequence[float | None]]) -> Comparison:
    """Rank the features that all samples have by variance, and run a PCA on the first ten.

    `abundances` has a row for each feature and a column for each sample.
    """
    common = [number for number, row in enumerate(abundances) if all(row)]
    if not common or len(abundances[0]) < 2:
        return Comparison(common, [0.0] * len(common), None)
    relative = np.array([abundances[number] for number in common], dtype=np.float64).T
    relative /= relative.max()
    variances = relative.var(axis=0, ddof=1)
    order = np.argsort(-variances, kind="stable")
    components = principal_components(relative[:, order[:INDEX_FEATURES]])
    return Comparison([common[i] for i in order], variances[order].tolist(), components)


def principal_components(data: Floats) -> Components | None:
    """Run a PCA on samples in rows, centred and not scaled. None if all rows are alike."""
    left, lengths, right = np.linalg.svd(data - data.mean(axis=0), full_matrices=False)
    kept = min(int((lengths > 1e-9 * np.abs(data).max()).sum()), MAX_COMPONENTS)
    if not kept:
        return None
    loadings = right[:kept].T
    # A component's sign is arbitrary; fixing it gives every machine the same picture.
    signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), range(kept)])
    explained = lengths[:kept] ** 2 / (lengths**2).sum()
    return Components(left[:, :kept] * lengths[:kept] * signs, loadings * signs, explained)
