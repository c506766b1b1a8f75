"""From the merged references of a query to its candidates, each with its evidence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.identify import Candidate, Evidence
from massfed.api.spectrum_search import SearchSettings
from massfed.api.tolerance import Tolerance
from massfed.chemistry.formula import formula_or_none
from massfed.identification.domain import uncalibrated_reason
from massfed.identification.features import CompoundSpectra, compound_features
from massfed.identification.fragments import Fragments
from massfed.identification.model import fitted_coefficients, probabilities
from massfed.identification.references import Reference, ReferenceQuery, lab_of, suits_model
from massfed.identification.summary import summarise, summarise_nothing
from massfed.spectrum import Floats, Spectrum

BEST_SPECTRA = 3
AGREEMENT = 0.5
"""A lab agrees with the query if one of its spectra has this entropy similarity."""
ALIKE = 0.1
"""Isomers that both agree with the query cannot be told apart within this much similarity."""
SHOWN_SHARE = 0.01
"""Weaker query peaks, as a share of the highest, are listed neither as matched nor unexplained."""
MAX_SHOWN_PEAKS = 200
_NO_ACCURATE_REFERENCE = "no accurate-mass MS2 record has this precursor, and the model needs those"


class Identification(NamedTuple):
    """The ranked candidates of one query, with the finding in words."""

    candidates: list[Candidate]
    summary: str
    uncalibrated_reason: str | None


def rank_compounds(
    query: ReferenceQuery, references: Sequence[Reference], limit: int
) -> Identification:
    """Rank the compounds of `references`, which come by falling score and then accession."""
    search, spectrum, _ = query
    reason = uncalibrated_reason(spectrum)
    suited = [] if reason else list(filter(suits_model, references))
    if not reason and not suited and any(each.hit.score for each in references):
        reason = _NO_ACCURATE_REFERENCE
    grouped: dict[str, list[Reference]] = {}
    for reference in suited or (each for each in references if each.hit.score):
        grouped.setdefault(reference.hit.compound, []).append(reference)
    compounds = list(grouped.values())

    fragments = Fragments.of(spectrum)
    ranked: list[tuple[list[Reference], float | None]] = [(each, None) for each in compounds]
    if suited:
        ranked = list(zip(compounds, _probabilities(fragments, compounds), strict=True))
        ranked.sort(key=lambda pair: -(pair[1] or 0))
    mz, intensity = _shown_peaks(spectrum)
    agreeing = [each for each, _ in ranked if each[0].hit.score >= AGREEMENT]
    candidates = [
        _candidate(each, probability, _evidence(mz, intensity, each, search), agreeing)
        for each, probability in ranked[:limit]
    ]
    if not candidates:
        return Identification([], summarise_nothing(query), reason)
    names = {hit.inchikey: hit.name for hit in (each[0].hit for each in agreeing)}
    summary = summarise(candidates[0], names, has_fragments=bool(len(fragments.mz)))
    return Identification(candidates, summary, reason)


def _probabilities(query: Fragments, compounds: list[list[Reference]]) -> list[float]:
    """The model's probability for each compound, given as the list of its references."""
    spectra = [
        CompoundSpectra(
            [Fragments.of(each.spectrum) for each in compound],
            [lab_of(each.hit) for each in compound],
        )
        for compound in compounds
    ]
    shares = probabilities(compound_features(query, spectra), fitted_coefficients())
    # Rounded, so that twins tie; downwards, so that the sum stays within 1.
    rounded: list[float] = (np.floor(shares * 1e6) / 1e6).tolist()
    return rounded


def _candidate(
    compound: list[Reference],
    probability: float | None,
    evidence: Evidence,
    agreeing: list[list[Reference]],
) -> Candidate:
    """Build a compound's candidate, naming the isomers among `agreeing` that fit about as well."""
    best = compound[0].hit
    formula = formula_or_none(best.formula)
    alike = [
        rival.inchikey or rival.name or rival.accession
        for rival in (each[0].hit for each in agreeing if each is not compound)
        if best.score >= AGREEMENT
        and abs(rival.score - best.score) <= ALIKE
        and formula is not None
        and formula_or_none(rival.formula) == formula
    ]
    return Candidate(
        inchikey=best.inchikey,
        name=best.name,
        formula=best.formula,
        probability=probability,
        evidence=evidence,
        indistinguishable_from=alike,
    )


def _shown_peaks(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """The query peaks that the evidence lists: their m/z, and their shares of the base peak."""
    strongest = np.argsort(-spectrum.intensity, kind="stable")[:MAX_SHOWN_PEAKS]
    share = spectrum.intensity / spectrum.intensity.max()
    kept = np.sort(strongest[share[strongest] >= SHOWN_SHARE])
    return spectrum.mz[kept], share[kept]


def _evidence(
    mz: Floats, intensity: Floats, compound: list[Reference], search: SearchSettings
) -> Evidence:
    matched = _has_partner(mz, compound, search.peak_tolerance)
    return Evidence(
        best_spectra=[each.hit for each in compound[:BEST_SPECTRA]],
        spectra=len(compound),
        labs=sorted({lab_of(each.hit) for each in compound if each.hit.score >= AGREEMENT}),
        matched_mz=mz[matched].tolist(),
        unexplained_mz=mz[~matched].tolist(),
        explained_intensity=round(float(intensity[matched].sum() / intensity.sum()), 6),
    )


def _has_partner(mz: Floats, compound: list[Reference], tolerance: Tolerance) -> NDArray[np.bool_]:
    """Which m/z any spectrum of the compound shows, noise aside."""
    spectra = [each.spectrum for each in compound]
    known = np.sort(
        np.concatenate(
            [s.mz[s.intensity > s.intensity.max(initial=0) * SHOWN_SHARE / 2] for s in spectra]
        )
    )
    window = tolerance.window(mz)
    return np.searchsorted(known, mz + window, "right") > np.searchsorted(known, mz - window)
