"""The finding of an identification, in words."""

from collections.abc import Sequence

from massfed.api.identify import Candidate
from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum

LIKELY = 0.8
POSSIBLE = 0.2
RESEMBLANCE = 0.5
"""Where there is no probability, less entropy similarity than this is no fit."""


def summarise(
    candidates: Sequence[Candidate], spectrum: Spectrum, search: SearchSettings, has_fragments: bool
) -> str:
    if not candidates:
        if search.precursor_window is None:
            return "Nothing fits: no record shares a peak with the spectrum."
        return (
            f"Nothing fits: no comparable record has a precursor within {search.precursor_window}"
            f" of m/z {spectrum.precursor_mz:.4f}."
        )
    best = candidates[0]
    name, score = _name(best), best.evidence.best_spectra[0].score
    if best.probability is None:
        figure, fits = f"similarity {score:.2f}", score >= RESEMBLANCE
    else:
        figure, fits = _probability(best.probability), best.probability >= POSSIBLE and score > 0
    if not has_fragments:
        return f"The spectrum has no fragments, so only the precursor's m/z points to {name}."
    if best.indistinguishable_from:
        return (
            f"Isomers cannot be told apart: {name} ({figure}) and {_isomers(best, candidates)} "
            "fit about equally well."
        )
    if not fits:
        return f"Nothing fits well. The nearest is {name} ({figure})."
    if best.probability is None:
        return f"The best match is {name} ({figure}); no probability can be given."
    labs = len(best.evidence.labs)
    support = {0: "no lab's spectrum is close", 1: "one lab agrees"}.get(labs, f"{labs} labs agree")
    return (
        f"{'Probably' if best.probability >= LIKELY else 'Possibly'} {name} ({figure}); {support}."
    )


def _name(candidate: Candidate) -> str:
    return candidate.name or candidate.inchikey or candidate.evidence.best_spectra[0].accession


def _probability(value: float) -> str:
    if 0.01 <= value <= 0.99:
        return f"probability {value:.2f}"
    return "probability over 0.99" if value > 0.99 else "probability under 0.01"


def _isomers(best: Candidate, candidates: Sequence[Candidate]) -> str:
    first, *others = best.indistinguishable_from
    name = next((_name(each) for each in candidates if each.inchikey == first), first)
    return f"{len(others) + 1} others, such as {name}," if others else name
