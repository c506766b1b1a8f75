"""Grouping a query's references by compound, as the model takes them in serving and in fitting."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from massfed.chemistry.formula import formula_or_none
from massfed.identification.features import CompoundSpectra, compound_features
from massfed.identification.fragments import Fragments
from massfed.identification.model import Indexes
from massfed.identification.precursor import ExpectedMz, expected_mz, log_likelihood
from massfed.identification.references import compound_keys, lab_of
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
    query: Fragments, precursor_mz: float, references: Sequence[Prepared[R]]
) -> Candidates[R] | None:
    """The compounds of those references that are evidence, in their order. None if none is."""
    grouped: dict[str, list[tuple[Prepared[R], Fragments]]] = {}
    for key, reference in zip(
        compound_keys([r.record for r in references]), references, strict=True
    ):
        if fragments := reference.fragments.beside(query):
            grouped.setdefault(key, []).append((reference, fragments))
    if not grouped:
        return None
    numbers: dict[str, int] = {}
    described = [best_described([each.record for each, _ in pairs]) for pairs in grouped.values()]
    compounds = [
        CompoundSpectra(
            [fragments for _, fragments in pairs],
            [each.lab for each, _ in pairs],
            numbers.setdefault(formula_key(record), len(numbers)),
            max(log_likelihood(precursor_mz, mz) for mz in {each.precursor for each, _ in pairs}),
            _composition(record.formula),
        )
        for record, pairs in zip(described, grouped.values(), strict=True)
    ]
    return Candidates(
        [[each for each, _ in pairs] for pairs in grouped.values()],
        compound_features(query, compounds),
        np.array([each.formula for each in compounds]),
    )


def best_described(records: Sequence[R]) -> R:
    """The first of a compound's records that has an InChIKey, or else the first."""
    return next((record for record in records if record.inchikey), records[0])


def formula_key(record: RecordSummary) -> str:
    """What a compound shares with its isomers. Without a formula it has none."""
    return _hill(record.formula) or record.compound


@lru_cache(maxsize=20_000)
def _hill(text: str | None) -> str | None:
    return formula.hill if (formula := formula_or_none(text)) else None


@lru_cache(maxsize=20_000)
def _composition(text: str | None) -> tuple[float, float]:
    """A compound without a formula counts as a commonplace one."""
    atoms = dict(formula.counts) if (formula := formula_or_none(text)) else {"N": 1}
    has_halogen = not atoms.keys().isdisjoint(("F", "Cl", "Br", "I"))
    return has_halogen, math.log1p(max(atoms.get("N", 0), 0))
