"""A ranking of compounds as the answer that users get, with its level and what to try next."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from massfed.api.hits import Match
from massfed.api.identify import (
    Advice,
    Candidate,
    IdentifyAnswer,
    IdentifyParameters,
    IdentifySettings,
    PrecursorMatch,
)
from massfed.api.nodes import NodeStatus
from massfed.identification.compounds import Compound, Ranking
from massfed.identification.fragments import AGREEMENT, FALSE_PRECURSOR_SHARE, PAST_ISOTOPES_DA
from massfed.identification.levels import (
    IDENTIFIED,
    MAX_LEADING,
    MAX_PRECURSOR_GAP,
    TENTATIVE,
    UNKNOWN,
    finding_by_score,
    level_by_probability,
    ranked,
)
from massfed.identification.plan import Plan
from massfed.identification.summary import closing_words, doubts_isomers, fits, summarise
from massfed.scoring.entropy import PRECURSOR_GAP_DA

ALIKE = 0.1
"""Isomers that both agree with the query cannot be told apart within this much similarity."""


def answer_of(plan: Plan, ranking: Ranking, nodes: list[NodeStatus]) -> IdentifyAnswer:
    """The answer to a plan's query, from its ranking and the statuses of the nodes asked."""
    settings, spectrum = plan.settings, plan.spectrum
    compounds = [each for each in ranking.compounds if each.best.score]
    others = [each for each in ranking.compounds if not each.best.score]
    applied = {name: getattr(settings, name) for name in IdentifySettings.__struct_fields__}
    applied["precursor_tolerance"] = ranking.precursor_tolerance
    answer = IdentifyAnswer(
        candidates=_candidates(plan, compounds),
        summary="",
        uncalibrated_reason=ranking.uncalibrated_reason,
        complete=not any(node.missing for node in nodes),
        nodes=nodes,
        parameters=IdentifyParameters(
            **applied, precursor_mz=spectrum.precursor_mz, tolerance=ranking.tolerance
        ),
        id=spectrum.id,
        level=UNKNOWN,
        treated_as=ranking.treated_as,
        precursor_matches=list(map(_precursor_match, others[: settings.limit])),
    )
    if ranking.compounds and ranking.uncalibrated_reason is None:
        answer.library_probability = round(sum(each.probability or 0 for each in compounds), 6)
    if compounds:
        answer.level, answer.leading = _finding(ranking, compounds, answer)
    answer.summary = summarise(answer) if compounds else _nothing_fits(plan, ranking, len(others))
    answer.advice = [] if fits(answer) else _advice(plan, ranking)
    answer.summary += closing_words(answer)
    return answer


def _candidates(plan: Plan, compounds: list[Compound]) -> list[Candidate]:
    in_libraries: dict[int, float] = defaultdict(float)
    for compound in compounds:
        in_libraries[compound.formula] += compound.probability or 0
    candidates = []
    for compound in compounds[: plan.settings.limit]:
        best, closest = compound.described, compound.best
        assert compound.evidence
        alike = (each.described for each in _alike(compound, compounds))
        candidate = Candidate(
            inchikey=best.inchikey,
            name=closest.name or best.name,
            formula=best.formula,
            probability=compound.probability,
            evidence=compound.evidence,
            indistinguishable_from=[hit.inchikey or hit.name or hit.accession for hit in alike],
            formula_probability=compound.formula_probability if best.formula else None,
            precursor_error_ppm=compound.precursor_error_ppm,
            standard=compound.retention.verdict,
            retention_time_error=compound.retention.error,
        )
        if candidate.formula_probability is not None:
            held = in_libraries[compound.formula]
            unlisted = max(candidate.formula_probability - held, 0)
            candidate.unlisted_isomer_probability = round(unlisted, 6)
        candidate.or_isomer = doubts_isomers(candidate)
        candidates.append(candidate)
    return candidates


def _alike(compound: Compound, compounds: Sequence[Compound]) -> list[Compound]:
    """The isomers that fit about as well, and that no standard tells from it."""
    best = compound.best
    return [
        rival
        for rival in (compounds if best.score >= AGREEMENT else ())
        if (hit := rival.best).score >= AGREEMENT
        and rival is not compound
        and abs(hit.score - best.score) <= ALIKE
        and rival.formula == compound.formula
        and rival.retention.verdict == compound.retention.verdict
    ]


def _finding(
    ranking: Ranking, compounds: list[Compound], answer: IdentifyAnswer
) -> tuple[int, list[Match]]:
    """The level and the leading matches, from all compounds and not only those returned."""
    matches = ranked([(each.best, each.probability) for each in compounds])
    pairs, best = list(zip(compounds, matches, strict=True)), compounds[0]
    if confirmed := [match for each, match in pairs if each.retention.verdict == "matches"]:
        return TENTATIVE if confirmed[1:] else IDENTIFIED, confirmed[:MAX_LEADING]
    if best.probability is not None:
        alike = set(map(id, [best, *_alike(best, compounds)]))
        leading = [match for each, match in pairs if id(each) in alike][:MAX_LEADING]
        return level_by_probability(answer.candidates[0], leading), leading
    possible = [match for each, match in pairs if each.retention.verdict is None]
    # Their precursors have passed the window, or the spectrum is EI and has none that counts.
    precursor_mz = answer.parameters.precursor_mz
    unchecked = ranking.treated_as == "ei" or (
        ranking.treated_as == "low resolution" and precursor_mz
    )
    judged = possible
    if unchecked:
        judged = [replace(m, hit=replace(m.hit, precursor_mz=precursor_mz)) for m in possible]
    gap = min(ranking.precursor_tolerance or MAX_PRECURSOR_GAP, MAX_PRECURSOR_GAP)
    level, named, _ = finding_by_score(precursor_mz, judged, gap)
    accessions = {match.hit.accession for match in named}
    if named and (ranking.is_guess or possible[0].hit.accession not in accessions):
        level = TENTATIVE
        accessions.add(possible[0].hit.accession)
    return level, [match for match in possible if match.hit.accession in accessions]


def _precursor_match(compound: Compound) -> PrecursorMatch:
    hit = compound.best
    return PrecursorMatch(
        inchikey=hit.inchikey,
        name=hit.name,
        formula=hit.formula,
        accession=hit.accession,
        precursor_error_ppm=compound.precursor_error_ppm,
    )


def _nothing_fits(plan: Plan, ranking: Ranking, with_precursor: int) -> str:
    """The sentence that says why a query has no candidate."""
    mz, window = plan.spectrum.precursor_mz, ranking.precursor_tolerance
    if mz is None or window is None:
        kind = "EI record" if ranking.treated_as == "ei" else "record"
        return f"Nothing fits: no {kind} shares a peak with the spectrum."
    near = f"a precursor within {window:g} Da of m/z {mz:.4f}"
    have = "1 compound has" if with_precursor == 1 else f"{with_precursor} compounds have"
    if not plan.spectrum.intensity[: plan.spectrum.mz.searchsorted(mz - PRECURSOR_GAP_DA)].any():
        cause = "The spectrum has no fragments, and only the precursor names no compound"
        return f"{cause}; {have} {near}." if with_precursor else f"{cause}."
    if with_precursor:
        return f"Nothing fits: {have} {near}, but none of the fragments."
    return f"Nothing fits: no record with {near} shares a fragment with the spectrum."


def _advice(plan: Plan, ranking: Ranking) -> list[Advice]:
    spectrum, mz = plan.spectrum, plan.spectrum.precursor_mz
    peaks, intensity = spectrum.mz, spectrum.intensity
    heavier = intensity[peaks.searchsorted((mz or 0) + PAST_ISOTOPES_DA, "right") :].sum()
    if mz and not (heavier or intensity[: peaks.searchsorted(mz - PAST_ISOTOPES_DA)].any()):
        return []
    worth_trying: dict[Advice, object] = {
        "low_resolution": ranking.treated_as == "high resolution",
        "other_polarity": ranking.treated_as != "ei"
        and (plan.settings.filters.ion_mode or spectrum.ion_mode),
        "ei": ranking.treated_as != "ei"
        and heavier
        and heavier >= FALSE_PRECURSOR_SHARE * intensity.sum(),
        "analogues": True,
    }
    return [advice for advice, is_worth in worth_trying.items() if is_worth]
