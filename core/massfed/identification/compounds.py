"""The result of ranking one query, before it becomes an answer."""

from dataclasses import dataclass, field
from typing import Literal

from massfed.api.hits import Hit
from massfed.api.identify import Evidence
from massfed.identification.standards import Retention


@dataclass(slots=True)
class Compound:
    """One compound with its references, and what follows from them."""

    references: list[int]
    """Their positions among the batch's hits, best first."""
    best: Hit
    described: Hit
    """The record that says what the compound is."""
    formula: int
    """A key that it shares with its isomers."""
    retention: Retention
    precursor_error_ppm: float | None = None
    probability: float | None = None
    formula_probability: float | None = None
    evidence: Evidence | None = None
    """Only of those that an answer lists."""


@dataclass(slots=True)
class Ranking:
    """A query's compounds, and how the query was treated."""

    treated_as: Literal["high resolution", "low resolution", "ei"]
    tolerance: float
    precursor_tolerance: float | None
    uncalibrated_reason: str | None
    compounds: list[Compound] = field(default_factory=list)
    """With those that share no fragment with the query, which the model weighs too."""
    is_guess: bool = False
    """Only the matches say that the resolution is low."""
