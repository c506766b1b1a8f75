"""Adjusting probabilities to how much of one file the libraries hold.

The model assumes that a spectrum with candidates is one of them about as often as in its fit. In a
real sample far fewer are. The whole file tells how many: its share is estimated by expectation
maximisation (Saerens et al. 2002). On real files that overshoots, so half its shift in log odds is
applied.
"""

import pickle
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from massfed.api.identify import IdentifyAnswer
from massfed.identification.features import CHANCE_SIMILARITY
from massfed.identification.levels import level_by_probability
from massfed.identification.model import MAX_UNSUPPORTED, fitted_model
from massfed.identification.summary import closing_words, doubts_isomers, fits, summarise
from massfed.spectrum import Floats

T = TypeVar("T")

SHARE_OF_SHIFT = 0.5
_PRIOR_SPECTRA = 10
"""The fit's own share counts as so many spectra, so that a small file moves it little."""
_MAX_ROUNDS = 1000


class FilePrior:
    """The adjustment of one file's probabilities, and its q-values, estimated from its answers."""

    def __init__(self, in_library: ArrayLike, best: ArrayLike) -> None:
        """Takes each answer's `library_probability`, and that of its best candidate."""
        totals = np.minimum(np.asarray(in_library, dtype=np.float64), 1)
        self.basis: tuple[list[float], list[float]] = totals.tolist(), np.asarray(best).tolist()
        """Its arguments, from which it can be made again."""
        self.odds = _odds_factor(totals) ** SHARE_OF_SHIFT
        """The factor for the odds that a spectrum is one of its candidates."""
        scale = self.odds / (self.odds * totals + 1 - totals)
        self._calls = np.sort(_rounded(np.asarray(best, dtype=np.float64) * scale))
        self._wrong = np.cumsum(1 - self._calls[::-1])[::-1]

    @classmethod
    def of(cls, answers: Iterable[IdentifyAnswer]) -> "FilePrior":
        totals, best = array("d"), array("d")
        for answer in answers:
            if answer.library_probability is not None:
                totals.append(answer.library_probability)
                best.append((answer.candidates[0].probability or 0) if answer.candidates else 0)
        return cls(totals, best)

    def q_value(self, probability: float) -> float:
        """The expected share of wrong ones among the best candidates this probable or more."""
        first = int(np.searchsorted(self._calls, probability))
        if first == len(self._calls):
            return round(1 - probability, 6)
        return round(float(self._wrong[first]) / (len(self._calls) - first), 6)

    def apply(self, answer: IdentifyAnswer) -> IdentifyAnswer:
        """The answer with adjusted probabilities, level and summary, and with a q-value."""
        answer = replace(
            answer, parameters=replace(answer.parameters, file_prior=round(self.odds, 4))
        )
        if answer.library_probability is None or not answer.candidates:
            return answer
        total = min(answer.library_probability, 1)
        rest = 1 / (self.odds * total + 1 - total)
        scale = self.odds * rest

        def adjusted(probability: float | None, score: float) -> float:
            value = float(_rounded((probability or 0) * scale))
            return min(value, MAX_UNSUPPORTED) if score < CHANCE_SIMILARITY else value

        answer.candidates = [replace(each) for each in answer.candidates]
        for each in answer.candidates:
            before = each.probability or 0
            each.probability = adjusted(before, each.evidence.best_spectra[0].score)
            if each.formula_probability is not None:
                held = max(each.formula_probability - each.unlisted_isomer_probability, before)
                formula = held * scale + each.unlisted_isomer_probability * rest
                each.formula_probability = max(float(_rounded(min(formula, 1))), each.probability)
                each.unlisted_isomer_probability = float(
                    _rounded(each.unlisted_isomer_probability * rest)
                )
            each.or_isomer = doubts_isomers(each)
        best = answer.candidates[0]
        best.q_value = self.q_value(best.probability or 0)
        answer.leading = [
            replace(each, probability=adjusted(each.probability, each.hit.score))
            for each in answer.leading
        ]
        answer.library_probability = float(_rounded(total * scale))
        if best.standard != "matches":
            answer.level = level_by_probability(best, answer.leading)
        answer.advice = [] if fits(answer) else answer.advice or ["analogues"]
        answer.summary = summarise(answer) + closing_words(answer)
        return answer


def with_file_prior(
    results: Iterable[tuple[T, IdentifyAnswer]],
) -> Iterator[tuple[T, IdentifyAnswer]]:
    """Adjust the answers to one file's spectra. They wait on disk until the last has come."""
    count = 0
    with tempfile.TemporaryFile() as spool:

        def spooled() -> Iterator[IdentifyAnswer]:
            nonlocal count
            for result in results:
                pickle.dump(result, spool, pickle.HIGHEST_PROTOCOL)
                count += 1
                yield result[1]

        prior = FilePrior.of(spooled())
        spool.seek(0)
        for _ in range(count):
            spectrum, answer = pickle.load(spool)
            yield spectrum, prior.apply(answer)


def _odds_factor(totals: Floats) -> float:
    """The factor by which the file's odds of being in the libraries differ from the fit's."""
    base, factor = fitted_model().base_rate, 1.0
    for _ in range(_MAX_ROUNDS):
        expected = (factor * totals / (factor * totals + 1 - totals)).sum()
        share = (expected + _PRIOR_SPECTRA * base) / (len(totals) + _PRIOR_SPECTRA)
        earlier, factor = factor, float(share / (1 - share) * (1 - base) / base)
        if abs(factor - earlier) < 1e-7 * factor:
            break
    return factor


def _rounded(probability: float | Floats) -> Floats:
    return np.asarray(np.floor(np.asarray(probability) * 1e6 + 1e-6) / 1e6)
