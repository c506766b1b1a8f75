"""Levels of confidence: which compounds may be named for a spectrum, and how reliably."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from massfed.api.hits import Hit, Match
from massfed.api.identify import Candidate
from massfed.api.spectrum_search import SearchParameters
from massfed.identification.domain import has_decimals

# The levels of the Metabolomics Standards Initiative.
IDENTIFIED = 1
ANNOTATED = 2
TENTATIVE = 3
UNKNOWN = 4

MIN_SCORE = 0.7
MIN_MATCHED_PEAKS = 3
RIVAL_MARGIN = 0.05
"""Another compound that scores within this of the best makes the annotation ambiguous."""
MIN_SCORE_WITHOUT_PRECURSOR, SURE_SCORE_WITHOUT_PRECURSOR, MARGIN_WITHOUT_PRECURSOR = 0.8, 0.9, 0.1
"""Stricter, as no precursor keeps homologues and other relatives out, as in EI."""
MAX_PRECURSOR_GAP = 0.5
ACCURATE_PRECURSOR_GAP = 0.02
SURE_PROBABILITY = 0.8
LIKELY_PROBABILITY = 0.5
POSSIBLE_PROBABILITY = 0.2
MIN_SUPPORTING_SCORE = 0.5
"""A compound can be probable by its precursor alone, but that is no library match."""


MAX_LEADING = 10
FAR_PPM, FAR_DA = 30, 0.006


class Finding(NamedTuple):
    """A level of confidence, and the best match of each compound that it names, best first."""

    level: int = UNKNOWN
    leading: Sequence[Match] = ()
    floor: float = MIN_SCORE
    """No further hit that scores less could change the level."""


def ranked(scored: Sequence[tuple[Hit, float | None]]) -> list[Match]:
    """Hits with their probabilities, best first, as matches."""
    matches: list[Match] = []
    previous = None
    for position, (hit, probability) in enumerate(scored, 1):
        merit = round(hit.score, 6), probability
        matches.append(Match(hit, matches[-1].rank if merit == previous else position, probability))
        previous = merit
    return matches


def level_by_probability(best: Candidate, leading: Sequence[Match]) -> int:
    """The level of the best candidate. `leading` has it and its indistinguishable isomers."""
    own, together = best.probability or 0, sum(match.probability or 0 for match in leading)
    closest = max((match.hit for match in leading), key=lambda hit: hit.score)
    has_formula = (
        own >= POSSIBLE_PROBABILITY and (best.formula_probability or 0) >= SURE_PROBABILITY
    )
    if closest.score < MIN_SUPPORTING_SCORE or not (together >= LIKELY_PROBABILITY or has_formula):
        return UNKNOWN
    is_sure = own >= SURE_PROBABILITY and closest.matched_peaks >= MIN_MATCHED_PEAKS
    is_in_doubt = best.indistinguishable_from or has_far_precursor(best)
    return ANNOTATED if is_sure and not is_in_doubt else TENTATIVE


def has_far_precursor(candidate: Candidate) -> bool:
    """Whether its precursor's error is more than a sound instrument, or rounding, would make."""
    ppm, mz = (
        abs(candidate.precursor_error_ppm or 0),
        candidate.evidence.best_spectra[0].precursor_mz,
    )
    return ppm > FAR_PPM and ppm * 1e-6 * (mz or 0) > FAR_DA


def weaknesses(candidate: Candidate) -> list[str]:
    """What keeps a candidate below level 2 however probable it is, isomers aside."""
    found = []
    if has_far_precursor(candidate):
        found.append(f"the precursor is {abs(candidate.precursor_error_ppm or 0):.0f} ppm off")
    if 0 < (peaks := candidate.evidence.best_spectra[0].matched_peaks) < MIN_MATCHED_PEAKS:
        found.append("only one peak matches" if peaks == 1 else f"only {peaks} peaks match")
    return found


def finding_by_score(precursor_mz: float | None, matches: Sequence[Match], gap: float) -> Finding:
    """Name the compounds that score near the best, among good matches whose precursors agree.

    `gap` is how far precursors may differ, in Da. Matches whose precursor is in doubt count only if
    none agrees, and then as tentative.
    """
    least, sure, margin = MIN_SCORE, MIN_SCORE, RIVAL_MARGIN
    if precursor_mz is None:
        least, sure = MIN_SCORE_WITHOUT_PRECURSOR, SURE_SCORE_WITHOUT_PRECURSOR
        margin = MARGIN_WITHOUT_PRECURSOR
    agreeing: list[Match] = []
    doubtful: list[Match] = []
    for match in matches:
        theirs = match.hit.precursor_mz
        if match.hit.score < least or match.hit.matched_peaks < MIN_MATCHED_PEAKS:
            continue
        if (precursor_mz is None) != (theirs is None):
            doubtful.append(match)
        elif precursor_mz is None or theirs is None or abs(precursor_mz - theirs) <= gap:
            (doubtful if _accurately_apart(precursor_mz, match.hit) else agreeing).append(match)
    if not (good := agreeing or doubtful):
        return Finding(floor=least)
    best = max(match.hit.score for match in good)
    rivals: dict[str, Match] = {}
    for match in good:
        if match.hit.score >= best - margin:
            rivals.setdefault(match.hit.compound, match)
    leading = list(rivals.values())[:MAX_LEADING]
    if not agreeing:
        return Finding(TENTATIVE, leading, least)
    if leading[1:] or best < sure:
        return Finding(TENTATIVE, leading, floor=np.inf)
    return Finding(ANNOTATED, leading, max(best - margin, least))


def _accurately_apart(precursor_mz: float | None, hit: Hit) -> bool:
    """Whether two precursors within a wide tolerance look too accurate to be one ion's."""
    if precursor_mz is None or hit.precursor_mz is None:
        return False
    return (
        abs(precursor_mz - hit.precursor_mz) > ACCURATE_PRECURSOR_GAP
        and hit.mass_accuracy == "accurate"
        and all(has_decimals([mz], 3) for mz in (precursor_mz, hit.precursor_mz))
    )


def search_finding(parameters: SearchParameters, hits: Sequence[Hit]) -> Finding:
    """The finding of a spectrum search with these hits, best first."""
    tolerance, mz = (
        parameters.precursor_window or parameters.peak_tolerance,
        parameters.precursor_mz,
    )
    good = [(hit, None) for hit in hits if hit.score >= MIN_SCORE]
    return finding_by_score(mz, ranked(good), min(tolerance.window(mz or 0.0), MAX_PRECURSOR_GAP))
