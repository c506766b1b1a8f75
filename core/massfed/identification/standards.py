"""What standards that were measured on the query's own method say of a compound."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from massfed.api.hits import Hit
from massfed.api.identify import IdentifySettings
from massfed.identification.model import Chances, Indexes
from massfed.identification.precursor import expected_mz
from massfed.spectrum import Spectrum

MIN_SIMILARITY = 0.7
MATCHING_ODDS = 20.0
"""The factor for a compound whose standard matches. Like the next, it is chosen and not fitted."""
MAX_ELSEWHERE = 0.05
"""The most that a compound whose standard elutes elsewhere keeps of its formula's probability."""
_PRECURSOR_PPM, _PRECURSOR_DA = 20, 0.005


class Retention(NamedTuple):
    """How a query's retention time compares with those of a compound's standards."""

    verdict: Literal["matches", "elutes elsewhere"] | None = None
    error: float | None = None
    """Seconds from the nearest standard to the query."""


def judge_retention(
    settings: IdentifySettings, query: Spectrum, hits: Iterable[Hit], is_accurate: bool
) -> Retention:
    """Compare the query with those of one compound's records that are standards.

    A standard that elutes with the query but has other fragments says nothing either way.
    """
    if settings.rt_tolerance is None or query.retention_time is None:
        return Retention()
    libraries = {name.casefold() for name in settings.standards}
    errors = [
        (query.retention_time - hit.retention_time, hit)
        for hit in hits
        if hit.retention_time and hit.library.casefold() in libraries
    ]
    if not errors:
        return Retention()
    errors.sort(key=lambda pair: abs(pair[0]))
    together = [(error, hit) for error, hit in errors if abs(error) <= settings.rt_tolerance]
    for error, hit in together:
        if hit.score >= MIN_SIMILARITY and (not is_accurate or _has_precursor(query, hit)):
            return Retention("matches", round(error, 2))
    return Retention(None if together else "elutes elsewhere", round(errors[0][0], 2))


def _has_precursor(query: Spectrum, hit: Hit) -> bool:
    measured = query.precursor_mz or 0.0
    window = max(_PRECURSOR_PPM * 1e-6 * measured, _PRECURSOR_DA)
    expected = expected_mz(hit, hit.mass_accuracy != "nominal")
    error = min(abs(measured - expected.mz), abs(measured - (hit.precursor_mz or 0)))
    return error <= window + 2 * expected.deviation


def with_retention(found: Chances, formula: Indexes, standing: Sequence[Retention]) -> Chances:
    """Update the candidates' probabilities with the retention times of their standards.

    What a compound loses by eluting elsewhere goes to its isomers, held by a library or not, since
    the spectrum still speaks for the formula.
    """
    verdicts = np.array([each.verdict or "" for each in standing])
    if not verdicts.any():
        return found
    within = found.compound / np.maximum(found.formula, 1e-300)
    kept = np.where(verdicts == "elutes elsewhere", within * MAX_ELSEWHERE, within)
    is_free = verdicts != "elutes elsewhere"
    free = 1 - np.bincount(formula, within * ~is_free)[formula]
    lost = np.bincount(formula, within - kept)[formula]
    own = found.formula * (kept + is_free * within * lost / np.maximum(free, 1e-12))
    gain = own * (verdicts == "matches") * (MATCHING_ODDS - 1)
    total = 1 + gain.sum()
    return Chances(
        (found.formula + np.bincount(formula, gain)[formula]) / total, (own + gain) / total
    )
