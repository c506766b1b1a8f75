"""A spectrum as the model sees it, and how the fragments of many line up with a query's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from massfed.api.tolerance import Tolerance
from massfed.scoring.entropy import entropy_gain, entropy_peaks
from massfed.spectrum import Floats, Spectrum

FRAGMENT_TOLERANCE = Tolerance(0.02)
PRECURSOR_PEAK_DA = 0.03
"""A peak this near the precursor m/z is the ion that did not break."""
NOMINAL_DA = 0.5
"""Both of those, for nominal masses."""
MIN_NOMINAL_SIMILARITY = 0.3
"""A nominal-mass record counts only from here on, as less is reached by chance."""


@dataclass(frozen=True, slots=True)
class Fragments:
    """The peaks below the precursor, cleaned and weighted as for the entropy score."""

    mz: Floats
    weight: Floats
    squared_norm: float
    """The Euclidean norm of the squared weights."""
    survival: float
    """The unbroken precursor's share of the intensity."""
    depth: float
    """The share of its mass that the average ion has lost.

    It stands in for the collision energy, which queries seldom state and instruments state in
    units that do not compare.
    """
    is_nominal: bool = False

    @classmethod
    def of(cls, spectrum: Spectrum, is_nominal: bool = False) -> Self:
        reach = NOMINAL_DA if is_nominal else PRECURSOR_PEAK_DA
        mz, weight = entropy_peaks(spectrum)
        norm = float(np.sqrt(weight**2 @ weight**2))
        precursor = spectrum.precursor_mz or 0.0
        end = np.searchsorted(spectrum.mz, precursor + reach)
        loss, intensity = precursor - spectrum.mz[:end], spectrum.intensity[:end]
        total = intensity.sum()
        if not total:
            return cls(mz, weight, norm, 0.0, 0.0, is_nominal)
        shares = intensity / total
        survival = min(float(shares[loss <= reach].sum()), 1.0)
        depth = max(float(shares @ loss) / precursor, 0.0)
        return cls(mz, weight, norm, survival, depth, is_nominal)

    def partners(self, query: "Fragments") -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
        """Which of these have a query fragment at their nominal mass, and the strongest such."""
        near = np.abs(self.mz[:, None] - query.mz) <= NOMINAL_DA
        paired = np.asarray(near.any(axis=1))
        return paired, (near[paired] * query.weight).argmax(axis=1) if near.size else np.arange(0)

    def beside(self, query: "Fragments") -> Self | None:
        """A reference's fragments as evidence on an accurate query, or None if they are none.

        Nominal ones move onto the query's m/z, after which they count as accurate ones do.
        """
        if not self.is_nominal:
            return self
        paired, columns = self.partners(query)
        weight = np.bincount(columns, self.weight[paired], len(query.mz)).astype(np.float64)
        shared = weight > 0
        if entropy_gain(weight[shared], query.weight[shared]).sum() < MIN_NOMINAL_SIMILARITY:
            return None
        return replace(self, mz=query.mz[shared], weight=weight[shared])


class Alignment(NamedTuple):
    """How the fragments of references pair with a query's.

    Each matrix has a row for each reference and a column for each fragment of the query.
    """

    weight: Floats
    """Of the reference's fragment there; 0 where it has none."""
    gain: Floats
    """What the pair adds to the entropy similarity."""
    error: Floats
    """The pair's distance in Da."""


def align(query: Fragments, references: Sequence[Fragments]) -> Alignment:
    """Pair each reference's fragments with the query's nearest, within the tolerance.

    Cleaning leaves fragments over twice the tolerance apart, so each has one partner at most.
    """
    weight, gain, error = np.zeros((3, len(references), len(query.mz)))
    if weight.size:
        mz = np.concatenate([each.mz for each in references])
        row = np.repeat(np.arange(len(references)), [len(each.mz) for each in references])
        column = np.searchsorted((query.mz[1:] + query.mz[:-1]) / 2, mz)
        distance = np.abs(query.mz[column] - mz)
        paired = distance <= FRAGMENT_TOLERANCE.window(0.0)
        cells = row[paired], column[paired]
        weight[cells] = np.concatenate([each.weight for each in references])[paired]
        gain[cells] = entropy_gain(weight[cells], query.weight[cells[1]])
        error[cells] = distance[paired]
    return Alignment(weight, gain, error)
