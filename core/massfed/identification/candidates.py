"""The candidates of many queries, as the model takes them in serving and in fitting."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.identification.comparisons import compare
from massfed.identification.features import Comparisons, compound_features
from massfed.identification.grouping import Groups, numbered
from massfed.identification.precursor import log_likelihood
from massfed.identification.record_facts import Facts
from massfed.spectrum import Floats, Integers, SpectrumTable


class Pairs(NamedTuple):
    """The references of queries, query by query. Each field has one value for each reference."""

    query: Integers
    record: Integers
    facts: Facts
    compound: NDArray[Any]
    """The key by which it is grouped."""
    may_match: NDArray[np.bool_]
    """False where it is known to share no fragment with the query."""


class Candidates(NamedTuple):
    """The compounds that the queries may be, each with its references, features and formula."""

    groups: Groups
    features: Floats
    formula: Integers
    """Shared by the candidates of one query and formula, and counted from 0 without gaps."""


def candidates_of(
    queries: SpectrumTable, measured: Floats, records: SpectrumTable, pairs: Pairs
) -> Candidates | None:
    """The compounds of those references that are evidence. None if none is.

    `measured` has the precursor of each query.
    """
    is_nominal = ~pairs.facts["is_accurate"]
    compared = compare(queries, records, pairs.query, pairs.record, is_nominal, pairs.may_match)
    if not compared.is_evidence.any():
        return None
    groups = Groups.of(pairs.query, pairs.compound, np.flatnonzero(compared.is_evidence))
    facts = pairs.facts[groups.members]
    compared = Comparisons(*(values[groups.members] for values in compared))
    likelihood = log_likelihood(
        measured[pairs.query[groups.members]], facts["expected_mz"], facts["deviation"]
    )
    described = groups.first_highest(facts["has_inchikey"])
    formula, _ = numbered(groups.query, facts["formula"][described])
    features = compound_features(groups, compared, facts, likelihood, formula, described)
    return Candidates(groups, features, formula)
