"""The score of two spectra, and which of their peaks pair."""

from typing import NamedTuple

import numpy as np

from massfed.api.spectrum_search import SearchSettings
from massfed.scoring.cosine import cosine_peaks
from massfed.scoring.entropy import entropy_gain, entropy_peaks
from massfed.spectrum import Floats, Spectrum

SCORE_STEPS = 1e12
"""Scores are rounded to 12 decimals, so that those equal on paper tie, and a copy scores 1."""


class Comparison(NamedTuple):
    """The result of comparing two spectra: their score, and the peaks that were paired."""

    score: float
    pairs: list[tuple[float, float]]
    """`(query m/z, reference m/z)`, ascending. For entropy, the m/z are those after cleaning."""


def compare(query: Spectrum, reference: Spectrum, settings: SearchSettings) -> Comparison:
    """Score two spectra as a search does, but without its precursor window and thresholds.

    >>> query = Spectrum.from_peaks([(58.5, 3), (91.0, 4)])
    >>> compare(query, Spectrum.from_peaks([(58.8, 1)]), SearchSettings(score="cosine"))
    Comparison(score=0.6, pairs=[(58.5, 58.8)])
    """
    query_mz, query_weights = weighted_peaks(query, settings)
    mz, weights = weighted_peaks(reference, settings)
    window = settings.peak_tolerance.window(query_mz)
    shifts = _shifts(query, reference, settings)
    # For each shift and query peak, the range of reference peaks in its window.
    ranges = np.zeros((2, len(shifts), len(query_mz)), dtype=np.int64)
    for kind, shift in enumerate(shifts):
        ranges[0, kind] = np.searchsorted(mz + shift, query_mz - window, "left")
        ranges[1, kind] = np.searchsorted(mz + shift, query_mz + window, "right")
    starts, counts = ranges[0].ravel(), (ranges[1] - ranges[0]).ravel()
    if not counts.any():
        return Comparison(0.0, [])
    range_index = np.repeat(np.arange(len(counts)), counts)
    shifted, ours = np.divmod(range_index, len(query_mz))
    theirs = np.arange(len(range_index)) + (starts + counts - counts.cumsum())[range_index]

    products = query_weights[ours] * weights[theirs]
    # Entropy pairs directly wherever it can; a cosine prefers the shifted pair in a tie.
    precedence = (products, -shifted) if settings.score == "entropy" else (shifted, products)
    best_first = np.lexsort((ours, theirs, *precedence))[::-1]
    partners: dict[int, int] = {}
    taken: set[int] = set()
    for i, j in zip(ours[best_first].tolist(), theirs[best_first].tolist(), strict=True):
        if i not in partners and j not in taken:
            partners[i] = j
            taken.add(j)

    ours, theirs = np.array(sorted(partners.items())).T
    a, b = query_weights[ours], weights[theirs]
    score = (entropy_gain(a, b) if settings.score == "entropy" else a * b).sum()
    return Comparison(
        min(round(score * SCORE_STEPS) / SCORE_STEPS, 1.0),
        list(zip(query_mz[ours].tolist(), mz[theirs].tolist(), strict=True)),
    )


def weighted_peaks(spectrum: Spectrum, settings: SearchSettings) -> tuple[Floats, Floats]:
    """The m/z and weight of the peaks that take part in a score."""
    if settings.score == "entropy":
        return entropy_peaks(spectrum)
    # Only a peak below the precursor stands for a loss.
    below_mz = spectrum.precursor_mz if settings.mode == "neutral_loss" else None
    return cosine_peaks(spectrum, settings.powers, settings.cutoff, below_mz or np.inf)


def _shifts(query: Spectrum, reference: Spectrum, settings: SearchSettings) -> list[float]:
    """What may be added to a reference peak's m/z to bring it onto a query peak."""
    direct = [] if settings.mode == "neutral_loss" else [0.0]
    if settings.mode == "fragment" or not query.precursor_mz or not reference.precursor_mz:
        return direct
    shift = query.precursor_mz - reference.precursor_mz
    same_precursor = abs(shift) <= settings.peak_tolerance.window(query.precursor_mz)
    if settings.mode == "hybrid" and settings.score != "entropy" and same_precursor:
        return direct
    return [*direct, shift]
