"""Peaks as journals print them: `MS (EI) m/z (%): 194 (M+, 100), 109 (55), 82 (30).`"""

import re

from massfed.formats.peak_cells import PeakCells, not_a_peak

MAX_JOURNAL_CHARACTERS = 20_000

_NUMBER = r"\d{1,12}(?:[.,]\d{1,12})?"
_ION = r"\[[^\[\]]{1,40}\][\d+\-−–⁺⁻•·.]{0,3}"
_PEAK = re.compile(rf"(?<![\w.])({_NUMBER})\s?(?:{_ION}\s?)?\(([^()]{{1,60}})\)(?:\s?{_ION})?")
_INTENSITY = re.compile(rf"\s*({_NUMBER})\s?%?\s*")
_BETWEEN = re.compile(r"[\s,;.]*(?:and\s+)?")
# The words before the first peak must end as a lead-in does, or they might hold a peak.
_LEAD_IN = re.compile(r"(^|[:=]|m/[ze](\s?\([^()]*\))?)\s*$", re.IGNORECASE)
_HOLDS_PEAK = re.compile(r"^\s*\d|\d\s?[(\[].*[,;]$|\d[,;]$")


def journal_peaks(lines: list[tuple[int, str]]) -> tuple[int, str, PeakCells] | None:
    """Parse a journal's peak list into its number of title rows, its lead-in and its peaks.

    None if the text is not written that way.
    """
    text = "\n".join(line for _, line in lines)
    if len(text) > MAX_JOURNAL_CHARACTERS:
        return None
    found = [(peak, height) for peak in _PEAK.finditer(text) if (height := _intensity(peak[2]))]
    if not found:
        return None
    *titles, lead_in = text[: found[0][0].start()].split("\n")
    starts = [peak.start() for peak, _ in found[1:]] + [len(text)]
    if (
        not _LEAD_IN.search(lead_in)
        or any(map(_HOLDS_PEAK.search, titles))
        or not _BETWEEN.fullmatch(text, found[0][0].end(), starts[0])
    ):
        return None
    peaks = PeakCells()
    for (peak, height), following in zip(found, starts, strict=True):
        line = lines[text.count("\n", 0, peak.start())][0]
        if not _BETWEEN.fullmatch(text, peak.end(), following):
            rest = text[peak.end() : following].lstrip(" \n,;.")
            line = lines[text.count("\n", 0, following - len(rest))][0]
            raise not_a_peak(rest.rstrip(" \n,;."), line)
        peaks.add(peak[1], height, line)
    return len(titles), lead_in, peaks


def _intensity(bracketed: str) -> str | None:
    """The one number in `100`, `45,5 %` or `M+, 100%`."""
    for cells in ([bracketed], re.split(r";|,(?!\d)|(?<!\d),", bracketed)):
        numbers = [found[1] for found in map(_INTENSITY.fullmatch, cells) if found]
        if len(numbers) == 1:
            return numbers[0]
    return None
