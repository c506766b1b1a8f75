"""Hints for a file in which little fits: what else was tried on a sample of it, and did fit."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from massfed.api.hits import Match
from massfed.api.identify import Advice, IdentifyAnswer
from massfed.errors import MassfedError
from massfed.identification.domain import has_decimals, looks_accurate
from massfed.identification.fragments import FALSE_PRECURSOR_SHARE, PAST_ISOTOPES_DA
from massfed.identification.levels import POSSIBLE_PROBABILITY
from massfed.identification.summary import RESEMBLANCE
from massfed.reports.results import Result, matches
from massfed.spectrum import IonMode, Spectrum
from massfed.text import shorten

MAX_SAMPLE = 32

Search = Callable[[Iterable[Spectrum]], Iterable[Result]]
_Fit = Callable[[Spectrum, Match], float]

_OTHER_MODE: dict[IonMode | None, IonMode] = {"positive": "negative", "negative": "positive"}
_MIN_SHARED_PEAKS = 2
_CLEARLY_BETTER = 0.2
_ONE_BY_CHANCE = 8
"""Among more spectra than this, a single fit proves nothing."""
_ACCURATE_DA, _NOMINAL_DA = 0.01, 0.5
_TO_TRY: dict[Advice, str] = {
    "low_resolution": "--resolution low, if the spectra are from an ion trap or a quadrupole",
    "other_polarity": "--both-ion-modes, in case the other polarity has matches",
    "ei": "--ionization ei, if they are from GC-MS",
    "analogues": "`massfed search --mode hybrid --score entropy`, which finds analogues",
}


class Hints:
    """Keeps an even sample of a file's results, to search it again in other ways."""

    def __init__(self) -> None:
        self._sample: list[tuple[Spectrum, Match | None]] = []
        self._seen = 0
        self._stride = 1
        self._advice: Counter[Advice] = Counter()

    def watch(self, results: Iterable[Result]) -> Iterator[Result]:
        """Pass the results on, keeping at most MAX_SAMPLE spectra with their best match."""
        for spectrum, answer in results:
            if self._seen % self._stride == 0 and len(self._sample) == MAX_SAMPLE:
                self._sample, self._stride = self._sample[::2], self._stride * 2
            if self._seen % self._stride == 0:
                self._sample.append((spectrum, next(iter(matches(answer)), None)))
            self._seen += 1
            self._advice.update(answer.advice if isinstance(answer, IdentifyAnswer) else ())
            yield spectrum, answer

    def what_to_try(self) -> list[str]:
        """What else to try, if nothing fits nine tenths of the file's spectra or more."""
        due = [text for each, text in _TO_TRY.items() if self._advice[each] >= 0.5 * self._seen]
        if not self._seen or self._advice["analogues"] < 0.9 * self._seen:
            return []
        return ["Where nothing fits, try:" + "".join(f"\n  {text}" for text in due)]

    def accurate_masses(self) -> list[str]:
        """A hint for a search at the default tolerance, if most of the sample is accurate."""
        if 2 * sum(looks_accurate(each) for each, _ in self._sample) <= len(self._sample):
            return []
        return [
            "Hint: these peaks look accurate, but were matched within 0.3 Da. `--score entropy` "
            "matches within 0.02 Da, and `massfed identify` gives probabilities."
        ]

    def other_polarity(self, search: Search) -> list[str]:
        """A hint if the sample fits the other polarity's records better than its own."""
        if not (better := self._better(_in_other_mode, _fit_with_precursor, search)):
            return []
        mode = better[0][0].ion_mode
        return [
            f"Hint: the other polarity has matches. In {mode} mode, {self._finding(better)}. If "
            f"the file states the wrong one, give --ion-mode {mode} or --both-ion-modes."
        ]

    def without_precursor(self, search: Search) -> list[str]:
        """A hint if precursors that lie among the fragments keep the sample from fitting."""
        if not (better := self._better(_without_false_precursor, _fit, search)):
            return []
        return [
            "Hint: peaks lie above the stated precursor, which in a GC-MS export is a quantifier "
            f"ion. With --ignore-precursor, {self._finding(better)}. `identify` also takes "
            "--ionization ei."
        ]

    def _better(
        self, change: Callable[[Spectrum], Spectrum | None], fit: _Fit, search: Search
    ) -> list[tuple[Spectrum, Match]]:
        """The changed spectra that fit clearly better, if they outnumber those that fit as read."""
        scored = [(each, fit(each, best) if best else 0) for each, best in self._sample]
        trials = [
            (changed, score + _CLEARLY_BETTER)
            for spectrum, score in scored
            if score + _CLEARLY_BETTER <= 1 and (changed := change(spectrum))
        ]
        better, fitted = [], sum(score > 0 for _, score in scored)
        if len(trials) > sum(score + _CLEARLY_BETTER > 1 for _, score in scored):
            # The results are written by now, and must not be lost to a failure here.
            with suppress(MassfedError):
                answers = search([spectrum for spectrum, _ in trials])
                for (spectrum, needed), (_, answer) in zip(trials, answers, strict=True):
                    best = next(iter(matches(answer)), None)
                    if best and fit(spectrum, best) >= needed:
                        better.append((spectrum, best))
                        fitted -= needed > _CLEARLY_BETTER
        by_chance = len(trials) > _ONE_BY_CHANCE
        return better if len(better) > max(fitted, by_chance) else []

    def _finding(self, better: list[tuple[Spectrum, Match]]) -> str:
        hit = max((best.hit for _, best in better), key=lambda hit: hit.score)
        best = f"{shorten(hit.name or hit.accession)} (score {hit.score:.2f})"
        if self._seen == 1:
            return f"the spectrum fits {best}"
        return f"{len(better)} of {len(self._sample)} sampled spectra fit, such as {best}"


def _fit(_: Spectrum, best: Match) -> float:
    """A match's score, or 0 if it is no fit. One shared peak may be only the precursor."""
    if best.probability is not None:
        return best.hit.score if best.probability >= POSSIBLE_PROBABILITY else 0
    enough = best.hit.score >= RESEMBLANCE and (best.hit.matched_peaks or 0) >= _MIN_SHARED_PEAKS
    return best.hit.score if enough else 0


def _fit_with_precursor(spectrum: Spectrum, best: Match) -> float:
    """As `_fit`, but 0 for a record with another precursor, as those match by chance."""
    if spectrum.precursor_mz and best.probability is None:
        pair = np.array([[spectrum.precursor_mz], [best.hit.precursor_mz or 0]])
        window = _ACCURATE_DA if all(has_decimals(mz, 2) for mz in pair) else _NOMINAL_DA
        if np.ptp(pair) > window:
            return 0
    return _fit(spectrum, best)


def _in_other_mode(spectrum: Spectrum) -> Spectrum | None:
    mode = _OTHER_MODE.get(spectrum.ion_mode)
    return replace(spectrum, ion_mode=mode) if mode else None


def _without_false_precursor(spectrum: Spectrum) -> Spectrum | None:
    """The spectrum without its precursor, if much intensity lies where that has no fragments."""
    if spectrum.precursor_mz is None or (spectrum.charge or 1) > 1:
        return None
    heavier = spectrum.intensity[spectrum.mz > spectrum.precursor_mz + PAST_ISOTOPES_DA]
    much = heavier.sum() >= FALSE_PRECURSOR_SHARE * spectrum.intensity.sum()
    return replace(spectrum, precursor_mz=None) if much else None
