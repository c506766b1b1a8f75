"""Building, opening and searching the spectrum index."""

import math
import threading
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.spectrum_search import SearchSettings
from massfed.api.tolerance import SLACK_DA, Tolerance
from massfed.cache import LruCache
from massfed.errors import InputError
from massfed.scoring.compiled import Spectra, longest_row
from massfed.spectrum import Floats, SpectrumTable
from massfed_node.spectrum_index.layout import (
    Bytes,
    Integers,
    Postings,
    Precursors,
    Rules,
    Weighting,
)
from massfed_node.spectrum_index.postings import (
    MAX_ROWS,
    NO_POSTINGS,
    PLACE_PEAKS,
    build_postings,
    gain_bounds,
)
from massfed_node.spectrum_index.search import SEARCH
from massfed_node.spectrum_index.weighing import CLEAN_TABLE, cleaned_for_entropy

INDEX_FORMAT = 1
"""Raise this when the arrays, the cleaning or the default weights change."""

_NARROW_WINDOW_DA = 0.2
"""Postings are not built for a search whose precursor window at m/z 1,000 is within this."""
_MAX_EXTRA_POSTINGS = 4
"""How many inverted lists that were built on demand are kept in memory."""
_NEVER = np.zeros(1, np.uint8)
_EVERY_ROW = np.zeros(0, np.uint8)


class Matches(NamedTuple):
    """The hits of a batch of queries, as columns.

    Those of query `i` lie from `offsets[i]` to `offsets[i + 1]`, by score and then row.
    """

    offsets: Integers
    rows: Integers
    scores: Floats
    matched_peaks: Integers


def _weighting(settings: SearchSettings) -> Weighting:
    if settings.score == "entropy":
        return Weighting(entropy=True)
    return Weighting(False, *settings.powers, settings.cutoff, settings.mode == "neutral_loss")


_STORED_POSTINGS = {
    "entropy_fragments": (Weighting(entropy=True), False),
    "entropy_losses": (Weighting(entropy=True), True),
    "massbank_fragments": (_weighting(SearchSettings(score="massbank")), False),
    "nist_fragments": (_weighting(SearchSettings(score="nist")), False),
    "cosine_fragments": (_weighting(SearchSettings(score="cosine")), False),
}


def build_index(table: SpectrumTable) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the index's arrays by name, one at a time, so that each can be saved and freed."""
    if len(table) > MAX_ROWS or len(table.mz) >= 2**32:
        cause = f"a node holds at most {MAX_ROWS:,} spectra and {2**32 - 1:,} peaks"
        raise InputError(f"{cause}; spread these over several")
    spectra = Spectra.of(table)
    known = np.count_nonzero(~np.isnan(spectra.precursor_mz))
    by_precursor = np.argsort(spectra.precursor_mz, kind="stable")[:known]
    yield "precursor_rows", by_precursor.astype(np.uint32)
    yield "precursor_sorted", spectra.precursor_mz[by_precursor]
    cleaned = cleaned_for_entropy(spectra)
    yield "entropy_offsets", cleaned.offsets
    yield "entropy_mz", cleaned.mz
    yield "entropy_weights", cleaned.intensity
    for name, (weighting, losses) in _STORED_POSTINGS.items():
        postings = build_postings(cleaned if weighting.entropy else spectra, weighting, losses)
        yield f"{name}_starts", postings.starts
        yield f"{name}_entries", postings.entries


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no query has to."""
    for kernel in (CLEAN_TABLE, PLACE_PEAKS, SEARCH):
        _ = kernel.run
    for entropy in (False, True):
        gain_bounds(entropy)


class SpectrumIndex:
    """Exact top-k search over a table and the arrays that `build_index` made of it.

    Any number of threads may search at once; the kernels release the GIL.
    """

    def __init__(self, table: SpectrumTable, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._spectra = Spectra.of(table)
        self._cleaned = Spectra(
            arrays["entropy_offsets"],
            arrays["entropy_mz"],
            arrays["entropy_weights"],
            self._spectra.precursor_mz,
        )
        self._longest = longest_row(self._spectra)
        self._precursors = Precursors(arrays["precursor_sorted"], arrays["precursor_rows"])
        self._stored = {
            key: Postings(arrays[f"{name}_starts"], arrays[f"{name}_entries"])
            for name, key in _STORED_POSTINGS.items()
        }
        self._extra = LruCache[tuple[Weighting, bool], Postings](_MAX_EXTRA_POSTINGS)
        self._building = threading.Lock()

    def search(
        self,
        settings: SearchSettings,
        queries: SpectrumTable,
        allowed: NDArray[np.bool_] | None,
        stop: Bytes | None = None,
    ) -> Matches:
        """Each query's best rows among those `allowed`.

        Once another thread sets `stop[0]`, the search returns soon, with hits missing.
        """
        if allowed is not None and len(allowed) != len(self._spectra.precursor_mz):
            raise ValueError("the mask must have one value a row")
        stop = _NEVER if stop is None else stop
        weighting, rules = _weighting(settings), _rules(settings)
        narrow = 1000 * rules.precursor_relative + rules.precursor_absolute <= _NARROW_WINDOW_DA
        fragments = losses = NO_POSTINGS
        if weighting.entropy or not narrow:
            if rules.direct:
                fragments = self._postings(weighting, False, stop)
            if rules.shifted:
                losses = self._postings(weighting, True, stop)
        return Matches(
            *SEARCH.run(
                self._cleaned if weighting.entropy else self._spectra,
                self._longest,
                self._precursors,
                fragments,
                losses,
                gain_bounds(weighting.entropy),
                weighting,
                rules,
                Spectra.of(queries),
                _EVERY_ROW if allowed is None else np.ascontiguousarray(allowed, np.bool_),
                stop,
            )
        )

    def near_precursor(self, low: float, high: float) -> Integers:
        """The rows whose precursor lies within these bounds, in order."""
        mz, rows = self._precursors
        return np.sort(rows[mz.searchsorted(low) : mz.searchsorted(high, "right")]).astype(np.int64)

    def _postings(self, weighting: Weighting, losses: bool, stop: Bytes) -> Postings:
        """Stored postings, or ones built now and kept for the next search of this kind."""
        key = weighting, losses
        if found := self._stored.get(key) or self._extra.get(key):
            return found
        with self._building:
            if found := self._extra.get(key):
                return found
            if stop[0]:
                return NO_POSTINGS
            self._extra.put(key, built := build_postings(self._spectra, weighting, losses))
            return built


def _rules(settings: SearchSettings) -> Rules:
    """The search settings as the kernel takes them."""
    window = settings.precursor_window
    return Rules(
        settings.mode != "neutral_loss",
        settings.mode != "fragment",
        *_terms(settings.peak_tolerance),
        *(_terms(window) if window else (0.0, math.inf)),
        settings.min_score,
        max(settings.min_matched_peaks, 1),
        settings.limit,
    )


def _terms(tolerance: Tolerance) -> tuple[float, float]:
    """A tolerance as `(relative, absolute)`, for a half width of `mz * relative + absolute`."""
    if tolerance.unit == "ppm":
        return tolerance.value * 1e-6, SLACK_DA
    return 0.0, tolerance.value + SLACK_DA
