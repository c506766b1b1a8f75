"""Annotating a spectrum from its matches: which compounds a report may name, and how reliably."""

import numpy as np
from msgspec import Struct

from massfed.api.hits import Hit
from massfed.api.identify import IdentifyAnswer
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.identification.domain import has_decimals
from massfed.reports.results import AnyAnswer, Match, matches
from massfed.spectrum import Spectrum

# The levels of the Metabolomics Standards Initiative. Level 1 needs an authentic standard
# measured beside the sample, so no library search reaches it.
ANNOTATED = 2
TENTATIVE = 3
UNKNOWN = 4

MIN_SCORE = 0.7
MIN_MATCHED_PEAKS = 3
RIVAL_MARGIN = 0.05
"""Another compound that scores within this of the best makes the annotation ambiguous."""
MAX_PRECURSOR_GAP = 0.5
ACCURATE_PRECURSOR_GAP = 0.02
SURE_PROBABILITY = 0.8
LIKELY_PROBABILITY = 0.5
MIN_SUPPORTING_SCORE = 0.5
"""A compound can be probable by its precursor alone, but that is no library match."""


class Annotation(Struct):
    """The compounds that a report names for a spectrum or feature, with a reliability level."""

    reliability: int = UNKNOWN
    compounds: list[Match] = []
    """The best match of each compound that it may be, best first. Empty for an unknown."""


def annotate(spectrum: Spectrum, answer: AnyAnswer) -> Annotation:
    """Annotate a spectrum by its candidates' probabilities if it has any, and else by scores."""
    ranked = matches(answer)
    if isinstance(answer, IdentifyAnswer) and ranked and ranked[0].probability is not None:
        return _by_probability(answer, ranked)
    return _by_score(spectrum, ranked, _precursor_gap(spectrum, answer))


def _by_probability(answer: IdentifyAnswer, ranked: list[Match]) -> Annotation:
    """Name the best candidate and its indistinguishable isomers, if together they are likely."""
    isomers = answer.candidates[0].indistinguishable_from
    named = [ranked[0]] + [
        match
        for match, candidate in zip(ranked[1:], answer.candidates[1:], strict=True)
        if (candidate.inchikey or candidate.name) in isomers
    ]
    probability = sum(match.probability or 0 for match in named)
    closest = max((match.hit for match in named), key=lambda hit: hit.score)
    if probability < LIKELY_PROBABILITY or closest.score < MIN_SUPPORTING_SCORE:
        return Annotation()
    well_matched = closest.matched_peaks >= MIN_MATCHED_PEAKS
    sure = probability >= SURE_PROBABILITY and well_matched and not isomers
    return Annotation(ANNOTATED if sure else TENTATIVE, named)


def _by_score(spectrum: Spectrum, ranked: list[Match], gap: float) -> Annotation:
    """Name the compounds that score near the best, among good matches whose precursors agree.

    `gap` is how far precursors may differ, in Da. Matches whose precursor is in doubt count only if
    none agrees, and then as tentative.
    """
    agreeing: list[Match] = []
    doubtful: list[Match] = []
    for match in ranked:
        ours, theirs = spectrum.precursor_mz, match.hit.precursor_mz
        if match.hit.score < MIN_SCORE or match.hit.matched_peaks < MIN_MATCHED_PEAKS:
            continue
        if (ours is None) != (theirs is None):
            doubtful.append(match)
        elif ours is None or theirs is None or abs(ours - theirs) <= gap:
            (doubtful if _accurately_apart(spectrum, match.hit) else agreeing).append(match)
    good = agreeing or doubtful
    if not good:
        return Annotation()
    floor = max(match.hit.score for match in good) - RIVAL_MARGIN
    rivals: dict[str, Match] = {}
    for match in good:
        if match.hit.score >= floor:
            rivals.setdefault(match.hit.compound, match)
    sure = agreeing and len(rivals) == 1
    return Annotation(ANNOTATED if sure else TENTATIVE, list(rivals.values()))


def _accurately_apart(spectrum: Spectrum, hit: Hit) -> bool:
    """Whether two precursors within a wide tolerance look too accurate to be one ion's."""
    if spectrum.precursor_mz is None or hit.precursor_mz is None:
        return False
    pair = np.array([[spectrum.precursor_mz], [hit.precursor_mz]])
    return (
        abs(spectrum.precursor_mz - hit.precursor_mz) > ACCURATE_PRECURSOR_GAP
        and hit.mass_accuracy == "accurate"
        and all(has_decimals(mz, 3) for mz in pair)
    )


def _precursor_gap(spectrum: Spectrum, answer: AnyAnswer) -> float:
    """How far two precursors may differ, in Da, and still be one ion's."""
    if not isinstance(answer, SpectrumAnswer):
        return min(answer.parameters.precursor_tolerance or MAX_PRECURSOR_GAP, MAX_PRECURSOR_GAP)
    tolerance = answer.parameters.precursor_window or answer.parameters.peak_tolerance
    return min(tolerance.window(spectrum.precursor_mz or 0.0), MAX_PRECURSOR_GAP)
