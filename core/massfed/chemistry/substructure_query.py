"""A substructure query as text, which can be passed on without loading RDKit."""

from typing import Literal, NamedTuple

MAX_SUBSTRUCTURE = 50_000
"""Characters, which a molfile needs."""
PiElectrons = Literal["same", "at_least", "ignore"]


class SubstructureQuery(NamedTuple):
    """A query that `read_substructure` accepts."""

    text: str
    pi_electrons: PiElectrons | None = None
