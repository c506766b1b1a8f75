"""Identification: compounds ranked by the probability that they gave the spectrum."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from massfed.api.filters import Filters, Limit, Names, Strict
from massfed.api.hits import Hit, Level, Match
from massfed.api.nodes import Answer
from massfed.api.review import Decision
from massfed.api.spectrum_search import MAX_BATCH_SPECTRA, BatchSpectrum, Peaks, PrecursorMz
from massfed.errors import InputError
from massfed.spectrum import Spectrum

PrecursorTolerance = Annotated[
    float, Meta(ge=0, le=5, description="In Da. Default: 0.02, or 0.5 where not calibrated.")
]
Resolution = Literal["auto", "high", "low"]
Ionization = Literal["auto", "ei", "soft"]
RetentionTime = Annotated[float, Meta(ge=0, le=1e7, description="In seconds, for `standards`.")]
RtTolerance = Annotated[float, Meta(gt=0, le=3600, description="In seconds, for `standards`.")]
Advice = Literal["low_resolution", "other_polarity", "ei", "analogues"]


class IdentifySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Everything about an identification but the spectrum."""

    precursor_tolerance: PrecursorTolerance | None = None
    filters: Filters = Filters()
    limit: Limit = 20
    strict: Strict = False
    resolution: Resolution = "auto"
    ionization: Ionization = "auto"
    standards: Annotated[
        Names, Meta(description="Libraries that were measured on the very method of the query.")
    ] = ()
    rt_tolerance: RtTolerance | None = None

    def __post_init__(self) -> None:
        if self.standards and self.rt_tolerance is None:
            raise InputError("is needed with standards, in seconds", field="rt_tolerance")
        if self.rt_tolerance is not None and not self.standards:
            raise InputError("name the library that the tolerance is for", field="standards")


class IdentifyQuery(IdentifySettings, frozen=True, kw_only=True):
    """One spectrum to identify."""

    peaks: Peaks
    precursor_mz: PrecursorMz | None = None
    retention_time: RetentionTime | None = None

    def spectrum(self) -> Spectrum:
        return Spectrum.from_peaks(
            self.peaks, precursor_mz=self.precursor_mz, retention_time=self.retention_time
        )


class IdentifySpectrum(BatchSpectrum, frozen=True, kw_only=True):
    """One spectrum of a batch. What it states counts where the batch's setting is `auto`."""

    retention_time: RetentionTime | None = None
    resolution: Literal["auto", "low"] = "auto"
    ionization: Ionization = "auto"

    def spectrum(self) -> Spectrum:
        spectrum = BatchSpectrum.spectrum(self)
        spectrum.retention_time = self.retention_time
        if self.resolution == "low":
            spectrum.metadata["analyzer"] = "low resolution"
        if self.ionization != "auto":
            spectrum.metadata["ionization"] = self.ionization
        return spectrum


class IdentifyBatchQuery(IdentifySettings, frozen=True, kw_only=True):
    """Many spectra to identify with the same settings."""

    queries: Annotated[list[IdentifySpectrum], Meta(min_length=1, max_length=MAX_BATCH_SPECTRA)]


class Evidence(Struct, kw_only=True):
    """Why a compound is a candidate."""

    best_spectra: list[Hit]
    """At least one, by falling similarity."""
    spectra: int
    labs: list[str]
    """The labs whose spectra of the compound agree with the query."""
    matched_mz: list[float]
    unexplained_mz: list[float]
    explained_intensity: float
    reverse_match: float | None = None
    """Of an EI spectrum: the best record's score without the query's peaks that it lacks."""


class Candidate(Struct, kw_only=True):
    """A compound that may have given the spectrum, with its probability and evidence."""

    inchikey: str | None
    name: str | None
    formula: str | None
    probability: float | None
    evidence: Evidence
    indistinguishable_from: list[str] = []
    """The InChIKeys (names, where there is none) of isomers that fit about as well."""
    formula_probability: float | None = None
    """That the spectrum is of this compound or an isomer, whether a library holds that or not."""
    unlisted_isomer_probability: float = 0.0
    """The part of that which belongs to no candidate."""
    or_isomer: bool = False
    """The spectrum does not exclude isomers."""
    precursor_error_ppm: float | None = None
    """Measured less calculated m/z; less the record's, where none can be calculated."""
    standard: Literal["matches", "elutes elsewhere"] | None = None
    """What the declared standards say of it."""
    retention_time_error: float | None = None
    """Seconds after its nearest standard."""
    q_value: float | None = None
    """Under a file prior: the estimated share of wrong ones among calls at least this probable."""


class PrecursorMatch(Struct, kw_only=True):
    """A compound that has the precursor but none of the fragments. It is no candidate."""

    inchikey: str | None
    name: str | None
    formula: str | None
    accession: str
    precursor_error_ppm: float | None


class IdentifyParameters(IdentifySettings, frozen=True, kw_only=True, forbid_unknown_fields=False):
    """The parameters that an identification applied."""

    precursor_mz: float | None = None
    tolerance: float
    file_prior: float | None = None
    """The factor by which a file prior has multiplied the odds."""


class IdentifyAnswer(Answer, kw_only=True):
    """The candidate compounds for one spectrum, best first."""

    candidates: list[Candidate]
    summary: str
    """The finding in a sentence: a likely compound, isomers alike, or nothing that fits."""
    uncalibrated_reason: str | None = None
    """Why the probabilities are null."""
    parameters: IdentifyParameters
    id: str | None = None
    level: Level | None = None
    """It does not depend on `limit`. None from a gateway of release 0.1.0."""
    leading: list[Match] = []
    """The best candidate and those that fit about as well, even if they lie past `limit`."""
    treated_as: Literal["high resolution", "low resolution", "ei"] | None = None
    library_probability: float | None = None
    """The sum of all candidates' probabilities. None if the model had no record to judge."""
    precursor_matches: list[PrecursorMatch] = []
    advice: list[Advice] = []
    """What to try, if nothing fits."""
    decision: Decision | UnsetType = UNSET
    """In a job's results, what its user has decided."""
