"""The scores by brute force: every peak of every reference against every peak of the query.

It shares no code with the product, so that the two can check each other.
"""

import math
from functools import lru_cache
from itertools import pairwise

from numpy import float32

POWERS = {"massbank": (0.5, 2), "nist": (0.6, 3), "cosine": (1, 0)}


def top_hits(settings, query, references):
    """`(position, score, matched peaks)` of the best references, by score and then position."""
    hits = []
    for position, reference in enumerate(references):
        if in_precursor_window(settings, query, reference):
            value, matched = score(settings, query, reference)
            if matched >= max(settings.min_matched_peaks, 1) and value >= settings.min_score:
                hits.append((position, value, matched))
    return sorted(hits, key=lambda hit: (-hit[1], hit[0]))[: settings.limit]


def in_precursor_window(settings, query, reference):
    if settings.precursor_tolerance is None:
        return True
    if query.precursor_mz is None or reference.precursor_mz is None:
        return False
    window = half_width(settings.precursor_tolerance, settings.precursor_unit, query.precursor_mz)
    return query.precursor_mz - window <= reference.precursor_mz <= query.precursor_mz + window


def half_width(tolerance, unit, mz):
    return (mz * (tolerance * 1e-6) if unit == "ppm" else tolerance) + 1e-6


def score(settings, query, reference):
    """The score of two spectra, and the number of peaks that pair."""
    entropy, (tolerance, unit) = settings.score == "entropy", settings.peak_tolerance
    shifts = {} if settings.mode == "neutral_loss" else {"direct": 0.0}
    if settings.mode != "fragment" and query.precursor_mz and reference.precursor_mz:
        shift = query.precursor_mz - reference.precursor_mz
        differ = abs(shift) > half_width(tolerance, unit, query.precursor_mz)
        if differ or entropy or settings.mode == "neutral_loss":
            shifts["shifted"] = shift

    pairs = []
    ours, theirs = weighted(settings, query), weighted(settings, reference)
    for kind, shift in shifts.items():
        for i, (query_mz, a) in enumerate(ours):
            window = half_width(tolerance, unit, query_mz)
            for j, (mz, b) in enumerate(theirs):
                if query_mz - window <= mz + shift <= query_mz + window:
                    rank = (kind == "direct", a * b) if entropy else (a * b, kind == "shifted")
                    pairs.append((rank, j, i, a, b))

    total, used_ours, used_theirs = 0.0, set(), set()
    for _, j, i, a, b in sorted(pairs, reverse=True):
        if i not in used_ours and j not in used_theirs:
            used_ours.add(i)
            used_theirs.add(j)
            total += (xlog2(a + b) - xlog2(a) - xlog2(b)) / 2 if entropy else a * b
    return round(total * 1e12) / 1e12, len(used_ours)


def xlog2(x):
    return x * math.log2(x)


def weighted(settings, spectrum):
    """`(m/z, weight)` of the peaks that take part."""
    if settings.score == "entropy":
        return entropy_weighted(spectrum)
    intensity_power, mz_power = POWERS[settings.score]
    return cosine_weighted(
        spectrum,
        intensity_power if settings.intensity_power is None else settings.intensity_power,
        mz_power if settings.mz_power is None else settings.mz_power,
        settings.cutoff,
        (settings.mode == "neutral_loss" and spectrum.precursor_mz) or math.inf,
    )


@lru_cache(maxsize=10_000)
def cosine_weighted(spectrum, intensity_power, mz_power, cutoff, below_mz):
    base_peak = max(spectrum.intensity.tolist(), default=0)
    peaks = [
        (mz, intensity**intensity_power * mz**mz_power)
        for mz, intensity in spectrum.peaks
        if intensity > 0 and intensity * 999 >= cutoff * base_peak and mz < below_mz
    ]
    norm = math.hypot(*(weight for _, weight in peaks))
    return [(mz, weight / norm) for mz, weight in peaks]


@lru_cache(maxsize=10_000)
def entropy_weighted(spectrum):
    """Flash entropy search's cleaning, which tests its thresholds in single precision."""
    highest_mz = (spectrum.precursor_mz or 0) - 1.6
    peaks = [
        (mz, intensity)
        for mz, intensity in spectrum.peaks
        if intensity > 0 and (highest_mz <= 0 or float32(mz) < float32(highest_mz))
    ]
    while any(gap(left, right) < float32(0.05) for left, right in pairwise(peaks)):
        peaks = merged(peaks)
    noise = float32(0.01) * float32(max((intensity for _, intensity in peaks), default=0))
    peaks = summing_to_one([peak for peak in peaks if float32(peak[1]) >= noise])
    entropy = -sum(share * math.log(share) for _, share in peaks)
    if entropy >= 3:
        return peaks
    return summing_to_one([(mz, share ** (0.25 + 0.25 * entropy)) for mz, share in peaks])


def gap(left, right):
    return float32(right[0]) - float32(left[0])


def merged(peaks):
    for at in sorted(range(len(peaks)), key=lambda at: -peaks[at][1]):
        centre, intensity = peaks[at]
        if intensity:
            start, end = at, at + 1
            while start > 0 and gap(peaks[start - 1], peaks[at]) <= float32(0.05):
                start -= 1
            while end < len(peaks) and gap(peaks[at], peaks[end]) <= float32(0.05):
                end += 1
            total = sum(intensity for _, intensity in peaks[start:end])
            moment = sum(intensity * (mz - centre) for mz, intensity in peaks[start:end])
            peaks[start:end] = [(mz, 0) for mz, _ in peaks[start:end]]
            peaks[at] = (centre + moment / total, total)
    return [peak for peak in peaks if peak[1]]


def summing_to_one(peaks):
    total = sum(value for _, value in peaks)
    return [(mz, value / total) for mz, value in peaks]
