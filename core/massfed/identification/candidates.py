"""Grouping a query's references by compound, as the model takes them in serving and in fitting."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from massfed.chemistry.formula import formula_or_none
from massfed.identification.features import CompoundSpectra, compound_features
from massfed.identification.fragments import Fragments
from massfed.identification.model import Indexes
from massfed.identification.precursor import ExpectedMz, expected_mz, log_likelihood
from massfed.identification.references import lab_of
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats, Spectrum

R = TypeVar("R", bound=RecordSummary)


class Prepared(NamedTuple, Generic[R]):
    """A reference with all that can be worked out before there is a query."""

    record: R
    fragments: Fragments
    lab: str
    precursor: ExpectedMz


def prepare(record: R, spectrum: Spectrum, is_accurate: bool) -> Prepared[R]:
    fragments = Fragments.of(spectrum, is_nominal=not is_accurate)
    return Prepared(record, fragments, lab_of(record), expected_mz(record, is_accurate))


class Candidates(NamedTuple, Generic[R]):
    """The compounds that a query may be, each with its references, features and formula."""

    references: list[list[Prepared[R]]]
    features: Floats
    formula: Indexes


def candidates_of(
    query: Fragments, precursor_mz: float, references: Iterable[Prepared[R]]
) -> Candidates[R] | None:
    """The compounds of those references that are evidence, in their order. None if none is."""
    grouped: dict[str, list[tuple[Prepared[R], Fragments]]] = {}
    for reference in references:
        if fragments := reference.fragments.beside(query):
            grouped.setdefault(reference.record.compound, []).append((reference, fragments))
    if not grouped:
        return None
    numbers: dict[str, int] = {}
    compounds = [
        CompoundSpectra(
            [fragments for _, fragments in pairs],
            [each.lab for each, _ in pairs],
            numbers.setdefault(formula_key(pairs[0][0].record), len(numbers)),
            max(log_likelihood(precursor_mz, mz) for mz in {each.precursor for each, _ in pairs}),
        )
        for pairs in grouped.values()
    ]
    return Candidates(
        [[each for each, _ in pairs] for pairs in grouped.values()],
        compound_features(query, compounds),
        np.array([each.formula for each in compounds]),
    )


def formula_key(record: RecordSummary) -> str:
    """What a compound shares with its isomers. Without a formula it has none."""
    return _hill(record.formula) or record.compound


@lru_cache(maxsize=20_000)
def _hill(text: str | None) -> str | None:
    return formula.hill if (formula := formula_or_none(text)) else None
