"""The compounds that a report names for a spectrum."""

from msgspec import Struct

from massfed.api.hits import Match
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.identification.levels import TENTATIVE, UNKNOWN, search_finding
from massfed.identification.summary import with_level
from massfed.reports.results import AnyAnswer, matches


class Annotation(Struct):
    """The compounds that a report names for a spectrum or feature, with a reliability level."""

    reliability: int = UNKNOWN
    compounds: list[Match] = []
    """The best match of each compound that it may be, best first. Empty for an unknown."""


def annotate(answer: AnyAnswer) -> Annotation:
    """The compounds that an answer names, with its user's decision applied.

    An accepted name keeps its level, but no longer has rivals. Any other is tentative.
    """
    own, decision = unreviewed(answer), answer.decision
    if not decision or decision.verdict is None:
        return own
    chosen = [m for m in choices(answer) if m.hit.accession == decision.accession]
    if decision.verdict == "rejected" or not chosen:
        return Annotation()
    is_own = own.compounds and own.compounds[0].hit.compound == chosen[0].hit.compound
    return Annotation(own.reliability if is_own else TENTATIVE, chosen[:1])


def unreviewed(answer: AnyAnswer) -> Annotation:
    """The compounds that an answer names, whatever its user has decided.

    An answer of release 0.1.0 has no level, and is judged by what it lists.
    """
    if isinstance(answer, SpectrumAnswer) and answer.level is None:
        level, leading, _ = search_finding(answer.parameters, answer.hits)
    else:
        judged = answer if isinstance(answer, SpectrumAnswer) else with_level(answer)
        level, leading = judged.level or UNKNOWN, judged.leading
    return Annotation() if level == UNKNOWN else Annotation(level, list(leading))


def choices(answer: AnyAnswer) -> list[Match]:
    """The best match of each compound that a user can choose: the named ones, and then the rest."""
    best: dict[str, Match] = {}
    for match in (*unreviewed(answer).compounds, *matches(answer)):
        best.setdefault(match.hit.compound, match)
    return list(best.values())


def verdict_words(answer: AnyAnswer) -> str | None:
    """What the user has decided, as every export says it."""
    decision, own = answer.decision, unreviewed(answer).compounds[:1]
    if not decision or decision.verdict is None:
        return None
    if decision.verdict == "accepted" and not any(
        m.hit.accession == decision.accession for m in own
    ):
        return "chosen by the user"
    return f"{decision.verdict} by the user"
