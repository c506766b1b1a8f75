"""Peak lists with several pairs on a line, such as `40:147 41:57` or `[[40, 147], [41, 57]]`."""

import re

from massfed.formats.peak_cells import PeakCells, not_a_peak
from massfed.formats.sections import Line

_POINTED = r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)"
_NUMBER = r"([-+]?[\d.]+(?:,\d+)?(?:[eE][-+]?\d+)?)"
_START = r"(?<![\d.])"
_COLON_PAIR = rf"{_START}{_NUMBER} ?: ?{_NUMBER}"
# One pair in each way of writing several on a line, and what shows that a line is written so.
_PAIR_STYLES = [
    (re.compile(sign), re.compile(pair))
    for sign, pair in (
        (r"^[^:]+:[\d.]+,[\d.]+:", rf"{_START}{_POINTED}:{_POINTED}"),
        (r":", _COLON_PAIR),
        (r"^[(\[{]", rf"[(\[{{] *{_POINTED}(?: *[,;] *|\s+){_POINTED} *[)\]}}]"),
        (r"^[\d.]+;[\d.]+(, ?[\d.]+;[\d.]+)+$", rf"{_START}{_POINTED};{_POINTED}"),
        (r"^[\d.,]+\s+[\d.,]+ ?;", rf"{_START}{_NUMBER}\s+{_NUMBER}"),
        (r"^[\d.]+ [\d.]+, ", rf"{_START}{_POINTED} {_POINTED}"),
        (r"^\d+\.\d+, ?[\d.]+[; ] ?\d+\.\d+,", rf"{_START}{_POINTED}, ?{_POINTED}"),
    )
]
_BETWEEN_PAIRS = " \t,;()[]{}\"'"


def inline_pairs(body: list[Line]) -> PeakCells | None:
    """The peaks of a list written in pairs, as `40:147 41:57`. None for any other layout."""
    first = body[0][1].strip('"\t ')
    pair = next(
        (
            pair
            for sign, pair in _PAIR_STYLES
            if sign.search(first) and not pair.sub("", first).strip(_BETWEEN_PAIRS)
        ),
        None,
    )
    if pair is None and re.match(rf"{_NUMBER}:", first):
        raise not_a_peak(re.sub(_COLON_PAIR, "", first).strip(_BETWEEN_PAIRS), body[0][0])
    if pair is None:
        return None
    peaks = PeakCells()
    for number, text in body:
        if rest := pair.sub("", text).strip(_BETWEEN_PAIRS):
            raise not_a_peak(rest, number)
        for mz, intensity in pair.findall(text):
            peaks.add(mz, intensity, number)
    return peaks
