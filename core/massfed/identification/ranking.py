"""From the merged references of a query to its compounds, best first."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Literal

import numpy as np

from massfed.api.hits import Hit
from massfed.identification.candidates import best_described, candidates_of, prepare
from massfed.identification.domain import ionization_of, uncalibrated_reason
from massfed.identification.electron_ionization import is_ei_record, rescored
from massfed.identification.fragments import FRAGMENT_TOLERANCE, NOMINAL_DA, Fragments
from massfed.identification.model import chances, fitted_model
from massfed.identification.plan import NOMINAL_PRECURSOR_DA, Plan
from massfed.identification.precursor import error_ppm, expected_mz
from massfed.identification.references import Reference, compound_keys, is_accurate, is_ms2, lab_of
from massfed.identification.resolution import LOOKS_NOMINAL, looks_nominal
from massfed.identification.standards import Retention, judge_retention, with_retention
from massfed.records.instruments import is_ei

_NO_MS2 = "no MS2 record has this precursor, and the model needs those"
_LOOKS_LIKE_EI = "the spectrum is taken for EI, and the model is fitted on MS2 spectra"
_STANDARD_FIRST = {"matches": 0, None: 1, "elutes elsewhere": 2}
_PER_LOG_LAB = 0.05
"""At low resolution many compounds fit alike, and one that more labs hold is likelier."""


@dataclass(slots=True)
class Compound:
    """One compound with its references, best first, and what follows from them."""

    references: list[Reference]
    retention: Retention
    precursor_error_ppm: float | None = None
    probability: float | None = None
    formula_probability: float | None = None

    @property
    def described(self) -> Hit:
        """The record that says what the compound is."""
        return best_described([each.hit for each in self.references])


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


def rank_compounds(plan: Plan, found: Sequence[Sequence[Reference]]) -> Ranking:
    """Rank by the references of each of the plan's searches, which come best first."""
    settings, spectrum, own = plan.settings, plan.spectrum, found[0]
    if plan.entropy is None or (plan.ei and own and is_ei_record(own[0].hit)):
        ranking = Ranking("ei", NOMINAL_DA, None, _LOOKS_LIKE_EI)
        return _by_score(plan, ranking, rescored(spectrum, chain(*found[bool(plan.entropy) :])))
    search, wide = plan.entropy.settings, found[1] if plan.wide else ()
    tolerance, window = search.peak_tolerance.value, search.precursor_tolerance
    reason = uncalibrated_reason(spectrum, settings)
    is_high = tolerance == FRAGMENT_TOLERANCE.value
    ranking = Ranking("high resolution" if is_high else "low resolution", tolerance, window, reason)
    if ionization_of(spectrum, settings) == "soft" and spectrum.precursor_mz is None:
        own = [each for each in own if not is_ei(each.hit.instrument_type)]
    fragments = Fragments.of(spectrum)
    if settings.resolution == "auto" and looks_nominal(fragments, own, wide):
        window = settings.precursor_tolerance
        window = NOMINAL_PRECURSOR_DA if window is None else window
        near = [each for each in wide if _is_near(plan, each, window)]
        if near:
            ranking = Ranking("low resolution", NOMINAL_DA, window, LOOKS_NOMINAL, is_guess=True)
            return _by_score(plan, ranking, near)
    nominal = [r for r in wide if not is_accurate(r) and _is_near(plan, r, window or 0)]
    taken = {each.hit.accession for each in nominal}
    references = _best_first([*nominal, *(r for r in own if r.hit.accession not in taken)])
    if reason is None:
        if compounds := _by_model(plan, fragments, [r for r in references if is_ms2(r.hit)]):
            ranking.compounds = compounds
            return ranking
        references = [each for each in references if each.hit.score and not is_ms2(each.hit)]
        ranking.uncalibrated_reason = _NO_MS2 if references else None
    return _by_score(plan, ranking, references)


def _best_first(references: list[Reference]) -> list[Reference]:
    return sorted(references, key=lambda each: (-each.hit.score, each.hit.accession))


def _is_near(plan: Plan, reference: Reference, window: float) -> bool:
    """Whether a reference's precursor is within the window, or may be for all its rounding."""
    expected = expected_mz(reference.hit, is_accurate(reference))
    return abs((plan.spectrum.precursor_mz or 0) - expected.mz) <= window + 2 * expected.deviation


def _by_score(plan: Plan, ranking: Ranking, references: Sequence[Reference]) -> Ranking:
    grouped: dict[str, list[Reference]] = {}
    for key, reference in zip(compound_keys([r.hit for r in references]), references, strict=True):
        grouped.setdefault(key, []).append(reference)
    is_high = ranking.treated_as == "high resolution" and plan.spectrum.precursor_mz is not None
    compounds = [_compound(plan, each, is_high) for each in grouped.values()]
    is_low = ranking.treated_as == "low resolution" and plan.spectrum.precursor_mz is not None

    def order(compound: Compound) -> tuple[int, float]:
        labs = len({lab_of(hit) for hit, _ in compound.references if hit.score}) if is_low else 1
        merit = compound.references[0].hit.score + _PER_LOG_LAB * np.log(labs or 1)
        return _STANDARD_FIRST[compound.retention.verdict], -merit

    ranking.compounds = sorted(compounds, key=order)
    return ranking


def _by_model(plan: Plan, query: Fragments, references: Sequence[Reference]) -> list[Compound]:
    prepared = [prepare(*each, is_accurate(each)) for each in references]
    if not (found := candidates_of(query, plan.spectrum.precursor_mz or 0, prepared)):
        return []
    by_accession = {each.hit.accession: each for each in references}
    compounds = [
        _compound(plan, [by_accession[each.record.accession] for each in group], True)
        for group in found.references
    ]
    shares = chances(found.features, found.formula, fitted_model())
    shares = with_retention(shares, found.formula, [each.retention for each in compounds])
    # Rounded, so that twins tie; downwards, so that the sum stays within 1.
    rounded = (np.floor(np.array(shares) * 1e6) / 1e6).T.tolist()
    for compound, pair in zip(compounds, rounded, strict=True):
        compound.formula_probability, compound.probability = pair
    return sorted(
        compounds, key=lambda c: (c.retention.verdict != "matches", -(c.probability or 0))
    )


def _compound(plan: Plan, references: list[Reference], has_accurate_precursor: bool) -> Compound:
    spectrum, hits = plan.spectrum, (each.hit for each in references)
    compound = Compound(
        references, judge_retention(plan.settings, spectrum, hits, has_accurate_precursor)
    )
    if has_accurate_precursor and spectrum.precursor_mz:
        expected = {expected_mz(each.hit, is_accurate(each)) for each in references}
        errors = sorted(
            e for mz in expected if (e := error_ppm(spectrum.precursor_mz, mz)) is not None
        )
        compound.precursor_error_ppm = min(errors, key=abs, default=None)
    return compound
