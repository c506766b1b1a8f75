"""The finding of an identification, in words."""

from collections.abc import Mapping

from massfed.api.identify import Candidate
from massfed.identification.references import ReferenceQuery

LIKELY = 0.8
POSSIBLE = 0.2
RESEMBLANCE = 0.5
"""Where there is no probability, less entropy similarity than this is no fit."""


def summarise_nothing(query: ReferenceQuery) -> str:
    """The sentence that says why a query has no candidate."""
    if (window := query.settings.precursor_window) is None:
        return "Nothing fits: no record shares a peak with the spectrum."
    near = f"a precursor within {window} of m/z {query.spectrum.precursor_mz:.4f}"
    if query.include_unmatched:
        return f"Nothing fits: no accurate-mass MS2 record has {near}."
    return f"Nothing fits: no record with {near} shares a fragment with the spectrum."


def summarise(best: Candidate, names: Mapping[str | None, str | None], has_fragments: bool) -> str:
    """The sentence that says how well the best candidate fits.

    `names` are those of the other candidates, by InChIKey.
    """
    hit = best.evidence.best_spectra[0]
    name = best.name or best.inchikey or hit.accession
    if best.probability is None:
        figure, fits = f"similarity {hit.score:.2f}", hit.score >= RESEMBLANCE
    else:
        figure, fits = (
            _probability(best.probability),
            best.probability >= POSSIBLE and hit.score > 0,
        )
    if not has_fragments:
        return f"The spectrum has no fragments, so only the precursor's m/z points to {name}."
    if isomers := [names.get(key) or key for key in best.indistinguishable_from]:
        others = f"{len(isomers)} others, such as {isomers[0]}," if isomers[1:] else isomers[0]
        return f"Isomers cannot be told apart: {name} ({figure}) and {others} fit about equally."
    if not fits:
        return f"Nothing fits well. The nearest is {name} ({figure})."
    if best.probability is None:
        return f"The best match is {name} ({figure}); no probability can be given."
    labs = len(best.evidence.labs)
    support = {0: "no lab's spectrum is close", 1: "one lab agrees"}.get(labs, f"{labs} labs agree")
    adverb = "Probably" if best.probability >= LIKELY else "Possibly"
    return f"{adverb} {name} ({figure}); {support}."


def _probability(value: float) -> str:
    if 0.01 <= value <= 0.99:
        return f"probability {value:.2f}"
    return "probability over 0.99" if value > 0.99 else "probability under 0.01"
