"""Identification: compounds ranked by the probability that they gave the spectrum."""

from typing import Annotated

from msgspec import Meta, Struct

from massfed.api.filters import Filters, Limit, Strict
from massfed.api.hits import Hit
from massfed.api.nodes import Answer
from massfed.api.spectrum_search import MAX_BATCH_SPECTRA, BatchSpectrum, Peaks, PrecursorMz
from massfed.spectrum import Spectrum

PrecursorTolerance = Annotated[
    float, Meta(ge=0, le=5, description="In Da. Default: 0.02, or 0.5 where not calibrated.")
]


class IdentifySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Everything about an identification but the spectrum."""

    precursor_tolerance: PrecursorTolerance | None = None
    filters: Filters = Filters()
    limit: Limit = 20
    strict: Strict = False


class IdentifyQuery(IdentifySettings, frozen=True, kw_only=True):
    """One spectrum to identify."""

    peaks: Peaks
    precursor_mz: PrecursorMz | None = None

    def spectrum(self) -> Spectrum:
        return Spectrum.from_peaks(self.peaks, precursor_mz=self.precursor_mz)


class IdentifyBatchQuery(IdentifySettings, frozen=True, kw_only=True):
    """Many spectra to identify with the same settings."""

    queries: Annotated[list[BatchSpectrum], Meta(min_length=1, max_length=MAX_BATCH_SPECTRA)]


class Evidence(Struct, kw_only=True):
    """Why a compound is a candidate."""

    best_spectra: list[Hit]
    """At least one, by falling entropy similarity."""
    spectra: int
    labs: list[str]
    """The labs whose spectra of the compound agree with the query."""
    matched_mz: list[float]
    unexplained_mz: list[float]
    explained_intensity: float


class Candidate(Struct, kw_only=True):
    """A compound that may have given the spectrum, with its probability and evidence."""

    inchikey: str | None
    name: str | None
    formula: str | None
    probability: float | None
    evidence: Evidence
    indistinguishable_from: list[str] = []
    """The InChIKeys (names, where there is none) of isomers that fit about as well."""


class IdentifyParameters(IdentifySettings, frozen=True, kw_only=True, forbid_unknown_fields=False):
    """The parameters that an identification applied."""

    precursor_mz: float | None = None
    tolerance: float


class IdentifyAnswer(Answer, kw_only=True):
    """The candidate compounds for one spectrum, best first."""

    candidates: list[Candidate]
    summary: str
    """The finding in a sentence: a likely compound, isomers alike, or nothing that fits."""
    uncalibrated_reason: str | None = None
    """Why the probabilities are null."""
    parameters: IdentifyParameters
    id: str | None = None
