"""Decoded JSON of unknown shape, turned into the fields and peaks of a spectrum."""

import json
from collections.abc import Iterator
from typing import Any

from massfed.errors import InputError
from massfed.formats.fields import canonical_key
from massfed.formats.peak_cells import MAX_TEXT_PEAKS, too_many_peaks
from massfed.spectrum import Floats, Spectrum, sorted_peaks

Object = dict[str, Any]
Fields = Iterator[tuple[str, str]]


def as_text(value: Any, separator: str = ", ") -> str:
    """A value as the text of a field. A list of plain values is joined; a tree stays JSON."""
    if isinstance(value, list) and not any(isinstance(each, list | dict) for each in value):
        return separator.join(as_text(each) for each in value if each is not None)
    if value is None or value == {}:
        return ""
    return _encodable(value) if isinstance(value, str) else as_json(value)


def as_json(value: Any) -> str:
    """A value as compact JSON on one line."""
    try:
        return _encodable(json.dumps(value, ensure_ascii=False, separators=(",", ":")))
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _encodable(text: str) -> str:
    # JSON can spell half a surrogate pair, which no file or message could hold.
    return text if text.isascii() else text.encode(errors="replace").decode()


def plain_fields(entry: Object, *but: str) -> Fields:
    """The label and text of each member of an object, except those named."""
    for label, value in entry.items():
        if label not in but:
            is_synonyms = canonical_key(label[:100]) == "synonyms"
            yield as_text(label), as_text(value, "\n" if is_synonyms else ", ")


def objects(value: Any) -> list[Object]:
    """The objects of a list, or a lone one. Raises InputError for anything else."""
    values = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(each, dict) for each in values):
        raise InputError("expected a JSON object, or a list of them")
    return values


def peaks_of_pairs(pairs: Any) -> tuple[Floats, Floats]:
    """The peaks of `[[mz, intensity], ...]` or `[{"mz": ..., "intensity": ...}, ...]`."""
    if not isinstance(pairs, list):
        raise InputError("expected a list of [m/z, intensity] pairs", field="peaks")
    _check_count(pairs)
    if pairs and all(isinstance(pair, dict) for pair in pairs):
        pairs = [(pair.get("mz"), pair.get("intensity")) for pair in pairs]
    spectrum = Spectrum.from_peaks(pairs)
    return spectrum.mz, spectrum.intensity


def peaks_of_lists(mz: Any, intensity: Any) -> tuple[Floats, Floats]:
    """The peaks of a list of m/z values and one of intensities."""
    _check_count(mz)
    return sorted_peaks(mz, intensity)


def _check_count(peaks: Any) -> None:
    if isinstance(peaks, list) and len(peaks) > MAX_TEXT_PEAKS:
        raise too_many_peaks()
