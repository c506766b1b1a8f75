"""Which queries are known beforehand to be costly. The scheduler learns of the rest by timing."""

from collections.abc import Iterable

from massfed.api.record_search import RecordQuery
from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Floats
from massfed_protos.record_search import peak_values

CHEAP_HITS = 100
"""The most hits, or whole records, in an answer that counts as cheap."""

_CHEAP_WINDOWS_DA = 150
"""The half-widths of all a query's peak windows together, which is 500 peaks at 0.3 Da."""
_CHEAP_PEAKS = 2000
_CHEAP_TEXT = 40_000
_CHEAP_VALUES = 5
_CHEAP_SUBSTRUCTURE = 200
_SLOW_SMARTS = frozenset("*$.~")
"""Wildcards, recursion and separate parts are what can make a match take for ever."""


def is_costly_search(settings: SearchSettings, peak_lists: Iterable[Floats]) -> bool:
    """Whether any of these lists of m/z is a large search on its own."""
    tolerance = settings.peak_tolerance
    return settings.limit > CHEAP_HITS or any(
        len(mz) > _CHEAP_PEAKS or len(mz) * tolerance.window(float(mz[-1])) > _CHEAP_WINDOWS_DA
        for mz in peak_lists
    )


def has_many_peaks(mz: Floats) -> bool:
    return len(mz) > _CHEAP_PEAKS


def is_costly_text(text: str) -> bool:
    """Whether pasted peaks, or those in a URL, are slow to read. Those after `~` are compressed."""
    return len(text) * (10 if text.startswith("~") else 1) > _CHEAP_TEXT


def is_costly_substructure(text: str | None) -> bool:
    return len(text or "") > _CHEAP_SUBSTRUCTURE or not _SLOW_SMARTS.isdisjoint(text or "")


def has_costly_criteria(query: RecordQuery) -> bool:
    return len(peak_values(query)) > _CHEAP_VALUES or is_costly_substructure(query.substructure)
