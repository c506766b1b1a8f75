"""From the merged references of a batch of queries to each one's compounds, best first."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from massfed.identification.candidates import Pairs, candidates_of
from massfed.identification.choice import ReferenceChooser
from massfed.identification.comparisons import COMPARE
from massfed.identification.compounds import Compound, Ranking
from massfed.identification.evidence import add_evidence
from massfed.identification.explained_peaks import EXPLAIN
from massfed.identification.grouping import Groups
from massfed.identification.model import Chances, chances, fitted_model
from massfed.identification.plan import Plan
from massfed.identification.precursor import errors_ppm
from massfed.identification.record_facts import key_of
from massfed.identification.references import (
    MAX_REFERENCE_PEAKS,
    FoundReferences,
    compound_keys,
)
from massfed.identification.standards import Retention, judge_retention, with_retention
from massfed.spectrum import Integers, SpectrumTable

_NO_MS2 = "no MS2 record has this precursor, and the model needs those"
_STANDARD_FIRST = {"matches": 0, None: 1, "elutes elsewhere": 2}
_PER_LOG_LAB = 0.05
"""At low resolution many compounds fit alike, and one that more labs hold is likelier."""
_NO_STANDARD = Retention()


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no query has to."""
    _ = COMPARE.run, EXPLAIN.run


def rank_compounds(plans: Sequence[Plan], found: FoundReferences) -> list[Ranking]:
    """Rank each plan's compounds. `found` has the hits of all their searches, in order."""
    chooser = ReferenceChooser(found)
    chosen, is_ms2 = list(map(chooser.choose, plans)), chooser.is_ms2
    batch = _Batch(plans, [ranking for ranking, _ in chosen], found)
    batch.rank_by_model(
        [[] if r.uncalibrated_reason else [at for at in own if is_ms2[at]] for r, own in chosen]
    )
    for ranking, own in chosen:
        if ranking.uncalibrated_reason is None:
            others = () if ranking.compounds else own
            own[:] = [at for at in others if not is_ms2[at] and found.hits.scores[at]]
            ranking.uncalibrated_reason = _NO_MS2 if own else None
    batch.rank_by_score([own for _, own in chosen])
    add_evidence(plans, batch.rankings, batch.queries, found)
    return batch.rankings


class _Batch:
    """Fills in the compounds of rankings. Its methods take each query's references, best first."""

    def __init__(
        self, plans: Sequence[Plan], rankings: list[Ranking], found: FoundReferences
    ) -> None:
        self._plans, self.rankings, self._found = plans, rankings, found
        self.queries = SpectrumTable.of([plan.spectrum for plan in plans])

    def rank_by_model(self, chosen: list[list[int]]) -> None:
        positions, pairs = self._pairs(chosen)
        measured = self.queries.precursor_mz
        if not (candidates := candidates_of(self.queries, measured, self._found.peaks, pairs)):
            return
        groups, features, formula = candidates
        compounds = self._compounds(positions, pairs, groups)
        shares = np.array(chances(features, formula, fitted_model(), groups.query))
        verdicts = (each.retention.verdict for each in compounds)
        for query in {q for q, verdict in zip(groups.query, verdicts, strict=True) if verdict}:
            own = np.flatnonzero(groups.query == query)
            standing = [compounds[at].retention for at in own]
            shares[:, own] = with_retention(Chances(*shares[:, own]), formula[own], standing)
        # Rounded, so that twins tie; downwards, so that the sum stays within 1.
        rounded = (np.floor(shares * 1e6) / 1e6).T.tolist()
        for compound, pair in zip(compounds, rounded, strict=True):
            compound.formula_probability, compound.probability = pair
        for ranking in self.rankings:
            ranking.compounds.sort(
                key=lambda c: (c.retention.verdict != "matches", -(c.probability or 0))
            )

    def rank_by_score(self, chosen: list[list[int]]) -> None:
        if not any(chosen):
            return
        positions, pairs = self._pairs(chosen)
        self._compounds(
            positions, pairs, Groups.of(pairs.query, pairs.compound, np.arange(len(positions)))
        )
        hits = self._found.hits
        labs = np.where(hits.scores > 0, self._found.facts["lab"][hits.records], 0).tolist()
        for plan, ranking, references in zip(self._plans, self.rankings, chosen, strict=True):
            is_low = ranking.treated_as == "low resolution" and plan.spectrum.precursor_mz

            def order(
                compound: Compound, per_lab: float = _PER_LOG_LAB * bool(is_low)
            ) -> tuple[int, float]:
                held = len({labs[at] for at in compound.references} - {0}) or 1
                merit = compound.best.score + per_lab * math.log(held)
                return _STANDARD_FIRST[compound.retention.verdict], -merit

            if references:
                ranking.compounds.sort(key=order)

    def _pairs(self, chosen: list[list[int]]) -> tuple[Integers, Pairs]:
        """The chosen references' positions among the hits, and the same references as columns."""
        hits, offsets = self._found.hits, self._found.peaks.offsets
        positions = np.fromiter(chain(*chosen), np.int64)
        query = np.arange(len(chosen)).repeat(list(map(len, chosen)))
        facts = self._found.facts[records := hits.records[positions]]
        keys, has_key = facts["compound"].copy(), facts["has_inchikey"]
        for mixed in set(query[~has_key].tolist()).intersection(query[has_key].tolist()):
            keys[query == mixed] = list(map(key_of, compound_keys(hits.described(chosen[mixed]))))
        # The search has scored an accurate record as the model does, unless its peaks were cut.
        may_match = (hits.scores[positions] > 0) | ~facts["is_accurate"]
        may_match |= offsets[records + 1] - offsets[records] >= MAX_REFERENCE_PEAKS
        return positions, Pairs(query, records, facts, keys, may_match)

    def _compounds(self, positions: Integers, pairs: Pairs, groups: Groups) -> list[Compound]:
        """Add a compound to its query's ranking for each group, and return them all."""
        hits, members, facts = (
            self._found.hits,
            positions[groups.members],
            pairs.facts[groups.members],
        )
        described = groups.first_highest(facts["has_inchikey"])
        measured = self.queries.precursor_mz[pairs.query[groups.members]]
        errors = errors_ppm(measured, facts["expected_mz"], facts["deviation"])
        # Of two errors of one size, the negative one.
        least = errors[groups.first_highest(-np.abs(errors) - 0.01 * (errors > 0))]
        starts, references, compounds = groups.starts.tolist(), members.tolist(), []
        for query, start, end, best, record, formula, error in zip(
            groups.query.tolist(),
            starts,
            [*starts[1:], None],
            hits.hits(members[groups.starts].tolist()),
            hits.described(members[described].tolist()),
            facts["formula"][described].tolist(),
            least.tolist(),
            strict=True,
        ):
            plan, ranking, own = self._plans[query], self.rankings[query], references[start:end]
            is_high = ranking.treated_as == "high resolution" and bool(plan.spectrum.precursor_mz)
            retention = _NO_STANDARD
            if plan.settings.standards:
                retention = judge_retention(plan.settings, plan.spectrum, hits.hits(own), is_high)
            ppm = error if is_high and math.isfinite(error) else None
            compounds.append(Compound(own, best, record, formula, retention, ppm))
            ranking.compounds.append(compounds[-1])
        return compounds
