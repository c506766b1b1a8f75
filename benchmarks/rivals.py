"""The other search libraries behind one interface, and why a score of theirs may differ."""

from collections import Counter
from collections.abc import Sequence
from importlib import import_module

import numpy as np
from ms_entropy import FlashEntropySearch
from msgspec.structs import replace

from massfed.api.spectrum_search import SearchSettings
from massfed.scoring.comparison import compare, weighted_peaks
from massfed.spectrum import Spectrum

AGREEMENT = 1e-4
UNEXPLAINED = "unexplained"
_EDGE_DA = 2e-4
"""Single precision puts a difference of two m/z up to this far from its true value."""


class Rival:
    """A library that scores a query against every reference."""

    references: Sequence[Spectrum]
    rows: np.ndarray
    """For each of the library's scores, the position of its reference."""

    def scores(self, settings: SearchSettings, query: Spectrum) -> np.ndarray:
        raise NotImplementedError

    def cleans_alike(self, settings: SearchSettings, spectrum: Spectrum) -> bool:
        return True

    def top(self, settings: SearchSettings, query: Spectrum) -> tuple[np.ndarray, np.ndarray]:
        """The best rows and their scores."""
        scores = self.scores(settings, query)
        best = _best(scores, settings.limit)
        return self.rows[best], scores[best]

    def differences(
        self, settings: SearchSettings, query: Spectrum, rows: np.ndarray, scores: np.ndarray
    ) -> Counter[str]:
        """Why massfed's hits differ from this library's, by cause. Empty if they agree."""
        theirs = np.zeros(len(self.references))
        theirs[self.rows] = self.scores(settings, query)
        ours = dict(zip(rows.tolist(), scores.tolist(), strict=True))
        last_place = scores[-1] if len(rows) == settings.limit else 0.0
        passed_over = [
            row
            for row in _best(theirs, settings.limit).tolist()
            if row not in ours and theirs[row] > last_place + AGREEMENT
        ]
        differing = [row for row, score in ours.items() if abs(score - theirs[row]) > AGREEMENT]
        return Counter(
            self._cause(settings, query, self.references[row], theirs[row])
            for row in differing + passed_over
        )

    def _cause(
        self, settings: SearchSettings, query: Spectrum, reference: Spectrum, theirs: float
    ) -> str:
        if settings.precursor_tolerance is not None:
            apart = abs(query.precursor_mz - reference.precursor_mz)
            if abs(apart - settings.precursor_tolerance) < _EDGE_DA:
                return "a precursor on the window's edge"
        if abs(compare(query, reference, settings).score - theirs) <= AGREEMENT:
            return UNEXPLAINED
        if not (self.cleans_alike(settings, query) and self.cleans_alike(settings, reference)):
            return "close peaks merged differently"
        tolerance = settings.peak_tolerance.value
        nearby = [
            compare(query, reference, replace(settings, tolerance=tolerance + change)).score
            for change in (-_EDGE_DA, 0, _EDGE_DA)
        ]
        if min(nearby) - AGREEMENT <= theirs <= max(nearby) + AGREEMENT:
            return "a peak on the window's edge"
        return UNEXPLAINED


class FlashEntropy(Rival):
    """ms-entropy's Flash entropy search, with its defaults."""

    def __init__(self, references: Sequence[Spectrum]) -> None:
        self.references = references
        self._search = FlashEntropySearch()
        indexed = self._search.build_index(
            [
                {"row": row, "precursor_mz": each.precursor_mz, "peaks": _pairs(each)}
                for row, each in enumerate(references)
            ]
        )
        self.rows = np.array([each["row"] for each in indexed])

    def scores(self, settings: SearchSettings, query: Spectrum) -> np.ndarray:
        method = "open" if settings.mode == "fragment" else settings.mode
        if settings.precursor_tolerance is not None:
            method = "identity"
        found = self._search.search(
            query.precursor_mz,
            _pairs(query),
            ms1_tolerance_in_da=settings.precursor_tolerance,
            ms2_tolerance_in_da=settings.peak_tolerance.value,
            method=method,
        )
        return found[f"{method}_search"]

    def cleans_alike(self, settings: SearchSettings, spectrum: Spectrum) -> bool:
        theirs = self._search.clean_spectrum_for_search(spectrum.precursor_mz, _pairs(spectrum))
        mz, _ = weighted_peaks(spectrum, settings)
        return len(mz) == len(theirs) and np.allclose(mz, theirs[:, 0], rtol=1e-6, atol=0)


class FlashCosine(Rival):
    """matchms' Flash cosine, given the weights of a massfed cosine as intensities.

    Its public `matrix` builds the index anew on every call, so this calls the two halves apart.
    """

    def __init__(self, references: Sequence[Spectrum], settings: SearchSettings) -> None:
        self.references, self.rows = references, np.arange(len(references))
        self._flash = import_module("matchms.similarity.FlashSimilarity")
        self._library = self._flash._build_library_index(
            [np.column_stack(weighted_peaks(each, settings)) for each in references],
            [each.precursor_mz for each in references],
            compute_neutral_loss=False,
            compute_l2_norm=True,
            dtype=np.float64,
        )

    def scores(self, settings: SearchSettings, query: Spectrum) -> np.ndarray:
        options = {
            "tol": settings.peak_tolerance.window(0.0),
            "use_ppm": False,
            "matching_mode": "fragment",
            "compute_nl": False,
            "iden_tol": None,
            "iden_use_ppm": False,
        }
        self._flash._set_globals(self._library, options)
        peaks = np.column_stack(weighted_peaks(query, settings))
        return self._flash._row_task_cosine((0, peaks, query.precursor_mz))[1]


def _best(scores: np.ndarray, limit: int) -> np.ndarray:
    """Quicker than the libraries' own helpers, which sort every score."""
    best = np.flatnonzero(scores > 0)
    if len(best) > limit:
        best = best[np.argpartition(scores[best], -limit)[-limit:]]
    return best[np.argsort(-scores[best])]


def _pairs(spectrum: Spectrum) -> np.ndarray:
    pairs = np.empty((len(spectrum.mz), 2), np.float32)
    pairs[:, 0], pairs[:, 1] = spectrum.mz, spectrum.intensity
    return pairs
