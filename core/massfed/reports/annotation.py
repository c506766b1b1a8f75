"""The compounds that a report names for a spectrum."""

from msgspec import Struct

from massfed.api.hits import Match
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.identification.levels import UNKNOWN, search_finding
from massfed.identification.summary import with_level
from massfed.reports.results import AnyAnswer


class Annotation(Struct):
    """The compounds that a report names for a spectrum or feature, with a reliability level."""

    reliability: int = UNKNOWN
    compounds: list[Match] = []
    """The best match of each compound that it may be, best first. Empty for an unknown."""


def annotate(answer: AnyAnswer) -> Annotation:
    """What an answer names. One of release 0.1.0 has no level, and is judged by what it lists."""
    if isinstance(answer, SpectrumAnswer) and answer.level is None:
        level, leading, _ = search_finding(answer.parameters, answer.hits)
    else:
        judged = answer if isinstance(answer, SpectrumAnswer) else with_level(answer)
        level, leading = judged.level or UNKNOWN, judged.leading
    return Annotation() if level == UNKNOWN else Annotation(level, list(leading))
