"""Checking identification on a file whose spectra state their compounds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.spectrum_search import SearchSettings
from massfed.client.file_identification import identify_file
from massfed.client.searcher import Searcher
from massfed.evaluation.labels import Label, label_of, record_label
from massfed.evaluation.metrics import Bin, calibration_error, reliability
from massfed.identification.file_prior import FilePrior
from massfed.identification.levels import ANNOTATED, LIKELY_PROBABILITY, SURE_PROBABILITY
from massfed.identification.plan import PRECURSOR_DA
from massfed.identification.references import MAX_REFERENCES
from massfed.spectrum import Spectrum

Row = dict[str, Any]

_RARE_SHARE = 0.1
_TRAP_DEVIATION_DA = 0.1
_TRAP_WIDTH_DA = 0.6


@dataclass
class Outcome:
    """One labelled spectrum's answer, and what an entropy search at its precursor finds."""

    label: Label
    answer: IdentifyAnswer
    found: list[bool]
    """For each compound that the search finds, best first, whether it is the labelled one."""

    @property
    def is_right(self) -> bool:
        best = self.answer.candidates[:1]
        return any(self.label.names(record_label(c.evidence.best_spectra[0])) for c in best)


def with_noise(spectra: Iterable[Spectrum], ppm: float) -> list[Spectrum]:
    """The spectra with a random error on each precursor, for files that state calculated ones."""
    random = np.random.default_rng(1)
    return [
        replace(each, precursor_mz=each.precursor_mz * (1 + ppm * 1e-6 * float(random.normal())))
        if each.precursor_mz and ppm
        else each
        for each in spectra
    ]


def as_from_ion_trap(spectrum: Spectrum, random: np.random.Generator) -> Spectrum:
    """A spectrum at unit resolution and with an ion trap's errors, written with four decimals."""
    peak = np.cumsum(np.diff(spectrum.mz, prepend=0) > _TRAP_WIDTH_DA)
    heights = np.bincount(peak, spectrum.intensity).astype(np.float64)
    kept = heights > 0
    mz = np.bincount(peak, spectrum.mz * spectrum.intensity)[kept] / heights[kept]
    *errors, own = random.normal(0, _TRAP_DEVIATION_DA, len(mz) + 1).tolist()
    precursor_mz = spectrum.precursor_mz and round(abs(spectrum.precursor_mz + own), 4)
    mz = np.abs(mz + errors).round(4)
    return replace(spectrum, mz=mz, intensity=heights[kept], precursor_mz=precursor_mz)


def try_labelled(
    searcher: Searcher, settings: IdentifySettings, spectra: Sequence[Spectrum], degrade: bool
) -> list[Outcome]:
    """Identify the spectra that have a label. The entropy search never gets degraded ones."""
    labelled = [(each, label) for each in spectra if (label := label_of(each))]
    search = SearchSettings(
        score="entropy",
        precursor_tolerance=PRECURSOR_DA,
        filters=settings.filters,
        limit=MAX_REFERENCES,
        strict=True,
    )
    with_precursor = (each for each, _ in labelled if each.precursor_mz)
    compounds = (
        {hit.compound: record_label(hit) for hit in answer.hits}.values()
        for _, answer in searcher.search_batch(with_precursor, search)
    )
    found = [
        list(map(label.names, next(compounds))) if each.precursor_mz else []
        for each, label in labelled
    ]
    random = np.random.default_rng(2)
    queries = [as_from_ion_trap(each, random) if degrade else each for each, _ in labelled]
    answers = _answers(searcher, settings, queries)
    return list(map(Outcome, (label for _, label in labelled), answers, found))


def _answers(
    searcher: Searcher, settings: IdentifySettings, spectra: Iterable[Spectrum]
) -> list[IdentifyAnswer]:
    settings = structs.replace(settings, limit=1, strict=True)
    return [answer for _, answer in identify_file(searcher, settings, spectra)]


def under_file_prior(outcomes: Sequence[Outcome]) -> list[Outcome]:
    prior = FilePrior.of(each.answer for each in outcomes)
    return [replace(each, answer=prior.apply(each.answer)) for each in outcomes]


def mostly_absent(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """A subset of outcomes in which the libraries hold the compound of only a tenth."""
    held = [each for each in outcomes if any(each.found) or each.is_right]
    absent = [e for e in outcomes if not (any(e.found) or e.is_right)]
    wanted = round(len(absent) * _RARE_SHARE / (1 - _RARE_SHARE))
    chosen = np.random.default_rng(3).permutation(len(held))[:wanted]
    return absent + [held[at] for at in chosen]


def ranking_row(outcomes: Sequence[Outcome]) -> Row:
    """How often the right compound comes first, beside entropy similarity."""
    found = [each for each in outcomes if any(each.found)]
    contested = [each for each in found if each.found[1:]]
    sure = [each for each in outcomes if (each.answer.level or 4) <= ANNOTATED]
    return {
        "spectra": len(outcomes),
        "right_first": sum(each.is_right for each in outcomes),
        "found": len(found),
        "found_top1": _share([each.is_right for each in found]),
        "contested": len(contested),
        "top1": _share([each.is_right for each in contested]),
        "entropy_top1": _share([each.found[0] for each in contested]),
        "level_2": len(sure),
        "level_2_wrong": _share([not each.is_right for each in sure]),
    }


def calibration_row(outcomes: Sequence[Outcome]) -> Row:
    """How well the best candidates' probabilities hold."""
    calls = [(e, e.answer.candidates[0]) for e in outcomes if _probability(e.answer) is not None]
    sure = [(each, best) for each, best in calls if (best.probability or 0) >= SURE_PROBABILITY]
    isomers = [
        best.or_isomer
        for each, best in sure
        if not each.is_right and each.label.is_isomer(record_label(best.evidence.best_spectra[0]))
    ]
    return {
        "calls": len(calls),
        "calibration_error": calibration_error(bins) if (bins := bins_of(outcomes)) else None,
        "calls_at_0.8": len(sure),
        "wrong": _share([not each.is_right for each, _ in sure]),
        "wrong_isomers": len(isomers),
        "of_those_warned": sum(isomers),
        "right_warned": _share([best.or_isomer for each, best in sure if each.is_right]),
    }


def bins_of(outcomes: Sequence[Outcome]) -> list[Bin]:
    """The reliability bins of the best candidates' probabilities."""
    calls = [(p, e.is_right) for e in outcomes if (p := _probability(e.answer)) is not None]
    stated: NDArray[np.float64] = np.array([p for p, _ in calls], dtype=np.float64)
    return reliability(stated, np.array([right for _, right in calls], dtype=bool))


def shifted_row(
    searcher: Searcher, settings: IdentifySettings, spectra: Sequence[Spectrum], shift: float
) -> Row:
    """Count the calls at 0.5 after moving every precursor, which makes all of them wrong."""
    moved = (
        replace(each, precursor_mz=each.precursor_mz + shift)
        for each in spectra
        if each.precursor_mz and each.precursor_mz + shift > 0
    )
    answers = _answers(searcher, settings, moved)
    adjusted = map(FilePrior.of(answers).apply, answers)
    return {
        "shift_da": shift,
        "calls_at_0.5": sum((_probability(each) or 0) >= LIKELY_PROBABILITY for each in answers),
        "with_file_prior": sum((_probability(e) or 0) >= LIKELY_PROBABILITY for e in adjusted),
    }


def _probability(answer: IdentifyAnswer) -> float | None:
    return answer.candidates[0].probability if answer.candidates else None


def _share(flags: Sequence[bool]) -> float | None:
    return sum(flags) / len(flags) if flags else None
