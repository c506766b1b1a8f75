"""A substructure query as text, which can be passed on without loading RDKit."""

from typing import Literal, NamedTuple

MAX_SUBSTRUCTURE = 50_000
"""The most characters that a query may have, which is enough for a molfile."""
PiElectrons = Literal["same", "at_least", "ignore"]


class SubstructureQuery(NamedTuple):
    """A query that `read_substructure` accepts."""

    text: str
    pi_electrons: PiElectrons | None = None
