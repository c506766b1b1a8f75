"""The finding of an identification: its level, and a sentence that says it."""

from msgspec.structs import replace

from massfed.api.identify import Advice, Candidate, IdentifyAnswer
from massfed.identification.levels import (
    IDENTIFIED,
    MAX_PRECURSOR_GAP,
    POSSIBLE_PROBABILITY,
    SURE_PROBABILITY,
    UNKNOWN,
    finding_by_score,
    has_far_precursor,
    level_by_probability,
    ranked,
    weaknesses,
)
from massfed.numbers import format_number

RESEMBLANCE = 0.5
"""Where there is no probability, less entropy similarity than this is no fit."""
ISOMER_DOUBT = 0.03
"""A compound is named "or an isomer" if its formula is more probable than itself by this much."""
_TO_TRY: dict[Advice, str] = {
    "low_resolution": "low resolution",
    "other_polarity": "the other polarity",
    "ei": "EI",
    "analogues": "a search for analogues",
}


def closing_words(answer: IdentifyAnswer) -> str:
    """What follows the finding: what to try, and that nodes were missing."""
    *others, last = [_TO_TRY[each] for each in answer.advice] or [""]
    tries = f" Try {', '.join(others)}{' or ' if others else ''}{last}." if last else ""
    missing = " Some nodes did not answer in full, so candidates may be missing."
    return tries + ("" if answer.complete else missing)


def doubts_isomers(candidate: Candidate) -> bool:
    """Whether a candidate must be named "or an isomer"."""
    doubt = (candidate.formula_probability or 0) - (candidate.probability or 0)
    return candidate.standard != "matches" and (
        doubt >= ISOMER_DOUBT or bool(candidate.indistinguishable_from)
    )


def fits(answer: IdentifyAnswer) -> bool:
    """Whether the best candidate is worth naming, if only as a possibility."""
    if not answer.candidates or answer.level != UNKNOWN:
        return bool(answer.candidates)
    best = answer.candidates[0]
    if best.probability is not None:
        return best.probability >= POSSIBLE_PROBABILITY
    is_close = best.evidence.best_spectra[0].score >= RESEMBLANCE and answer.treated_as != "ei"
    return is_close and best.standard != "elutes elsewhere"


def summarise(answer: IdentifyAnswer) -> str:
    """The sentence that says how well the best candidate fits. There must be one."""
    best = answer.candidates[0]
    hit = best.evidence.best_spectra[0]
    name, others = _name(best), [e.hit.name or e.hit.accession for e in answer.leading[1:]]
    figure = f"similarity {hit.score:.2f}"
    if best.probability is not None:
        figure = f"probability {_format_probability(best.probability)}"
    named = name
    if best.or_isomer:
        named += " or an isomer"
        if best.formula_probability is not None:
            figure += f"; {_format_probability(best.formula_probability)} for {best.formula}"
    rest = (
        f"{len(others)} others, such as {others[0]}, fit"
        if others[1:]
        else f"{''.join(others)} fits"
    )
    if answer.level == IDENTIFIED:
        apart = seconds_apart(best)
        return f"{name} ({figure}), confirmed by its standard, which elutes within {apart} s."
    if best.standard == "matches":
        return f"Standards that elute together match: {name} ({figure}), and {rest} too."
    if best.standard == "elutes elsewhere" and hit.score >= RESEMBLANCE:
        apart = seconds_apart(best)
        return (
            f"Not {name}, whose standard elutes {apart} s away, but perhaps an isomer ({figure})."
        )
    if not fits(answer):
        return f"Nothing fits well. The nearest is {name} ({figure})."
    if best.indistinguishable_from and others:
        return f"Isomers cannot be told apart: {named} ({figure}); {rest} about equally."
    if best.probability is None:
        rivals = f"{rest} about equally, and " if others else ""
        return f"The best match is {name} ({figure}); {rivals}no probability can be given."
    labs = len(best.evidence.labs)
    support = {0: "no lab's spectrum is close", 1: "one lab agrees"}.get(labs, f"{labs} labs agree")
    if weak := weaknesses(best):
        support += f", but {' and '.join(weak)}"
    is_probable = best.probability >= SURE_PROBABILITY and not has_far_precursor(best)
    adverb = "Probably" if is_probable else "Possibly"
    return f"{adverb} {named} ({figure}); {support}."


def with_level(answer: IdentifyAnswer) -> IdentifyAnswer:
    """Upgrade an answer of release 0.1.0: give it a level, and drop candidates that match nothing.

    Its level can rest only on the candidates that it lists. A later answer is returned as it is.
    """
    if answer.level is not None:
        return answer
    matching = (each for each in answer.candidates if each.evidence.best_spectra[0].score > 0)
    candidates = [replace(each, or_isomer=doubts_isomers(each)) for each in matching]
    matches = ranked([(each.evidence.best_spectra[0], each.probability) for each in candidates])
    answer = replace(answer, candidates=candidates, level=UNKNOWN)
    if candidates and (best := candidates[0]).probability is not None:
        alike = best.indistinguishable_from
        answer.leading = matches[:1] + [
            m for m in matches[1:] if (m.hit.inchikey or m.hit.name) in alike
        ]
        answer.level = level_by_probability(best, answer.leading)
        answer.library_probability = sum(each.probability or 0 for each in candidates)
    else:
        gap = min(answer.parameters.precursor_tolerance or MAX_PRECURSOR_GAP, MAX_PRECURSOR_GAP)
        answer.level, leading, _ = finding_by_score(answer.parameters.precursor_mz, matches, gap)
        answer.leading = list(leading)
    return answer


def seconds_apart(candidate: Candidate) -> str:
    """How far a candidate elutes from its standard, as a sentence gives it."""
    return format_number(abs(candidate.retention_time_error or 0), 1)


def _name(candidate: Candidate) -> str:
    return candidate.name or candidate.inchikey or candidate.evidence.best_spectra[0].accession


def _format_probability(value: float) -> str:
    if 0.01 <= value <= 0.99:
        return f"{value:.2f}"
    return "over 0.99" if value > 0.99 else "under 0.01"
