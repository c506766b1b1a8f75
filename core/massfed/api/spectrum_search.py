"""The spectrum search: its settings, single and batch queries, and answers."""

from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from massfed.api.filters import Collection, Filters, Limit, Strict
from massfed.api.hits import Hit, Level, Match
from massfed.api.nodes import Answer
from massfed.api.review import Decision
from massfed.api.tolerance import Tolerance, Unit, peak_tolerance
from massfed.errors import InputError
from massfed.spectrum import BASE_PEAK, MAX_MZ, IonMode, Spectrum

Score = Literal["massbank", "nist", "cosine", "entropy"]
Mode = Literal["fragment", "neutral_loss", "hybrid"]

MAX_QUERY_PEAKS = 50_000
MAX_BATCH_SPECTRA = 5_000

COSINE_POWERS: dict[str, tuple[float, float]] = {
    "massbank": (0.5, 2.0),
    "nist": (0.6, 3.0),
    "cosine": (1.0, 0.0),
}
"""The exponents of intensity and of m/z in each cosine's peak weight."""

Peaks = Annotated[
    list[tuple[float, float]],
    Meta(
        max_length=MAX_QUERY_PEAKS,
        description="[m/z, intensity] pairs, in any order.",
        examples=[[[110.0713, 40], [138.0662, 100], [195.0877, 60]]],
    ),
]
PrecursorMz = Annotated[float, Meta(gt=0, le=MAX_MZ)]
Power = Annotated[float, Meta(ge=0, le=5)]


class SearchSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Everything about a spectrum search but the spectrum."""

    score: Score = "massbank"
    mode: Mode = "fragment"
    tolerance: Annotated[
        float | None, Meta(description="Default: 0.3 Da, 0.02 Da for entropy, or 20 ppm.")
    ] = None
    unit: Unit = "da"
    cutoff: Annotated[
        float, Meta(ge=0, le=BASE_PEAK, description="Cosines drop weaker peaks; base peak = 999.")
    ] = 5.0
    intensity_power: Power | None = None
    mz_power: Power | None = None
    precursor_tolerance: Annotated[float, Meta(ge=0, le=5000)] | None = None
    precursor_unit: Unit = "da"
    min_score: Annotated[float, Meta(ge=0, le=1)] = 0.0
    min_matched_peaks: Annotated[int, Meta(ge=0, le=MAX_QUERY_PEAKS)] = 1
    spectra: Collection = "measured"
    filters: Filters = Filters()
    limit: Limit = 20
    strict: Strict = False

    def __post_init__(self) -> None:
        _ = self.peak_tolerance
        if self.score == "entropy":
            for name in ("intensity_power", "mz_power"):
                if getattr(self, name) is not None:
                    raise InputError("applies to the cosine scores, not to entropy", field=name)

    @property
    def peak_tolerance(self) -> Tolerance:
        return peak_tolerance(self.tolerance, self.unit, 0.02 if self.score == "entropy" else 0.3)

    @property
    def precursor_window(self) -> Tolerance | None:
        """The precursor tolerance with its unit, or None if precursors need not match."""
        if self.precursor_tolerance is None:
            return None
        return Tolerance(self.precursor_tolerance, self.precursor_unit)

    @property
    def powers(self) -> tuple[float, float]:
        """The exponents of intensity and of m/z. Only the cosines have them."""
        intensity, mz = COSINE_POWERS[self.score]
        return (
            intensity if self.intensity_power is None else self.intensity_power,
            mz if self.mz_power is None else self.mz_power,
        )

    @property
    def needs_precursor(self) -> bool:
        return self.mode != "fragment" or self.precursor_tolerance is not None

    def applied(self) -> dict[str, Any]:
        """These settings by name, with the defaults that depend on the score filled in."""
        fields = {name: getattr(self, name) for name in SearchSettings.__struct_fields__}
        fields["tolerance"] = self.peak_tolerance.value
        if self.score != "entropy":
            fields["intensity_power"], fields["mz_power"] = self.powers
        return fields

    def check(self, spectrum: Spectrum) -> None:
        """Raise InputError if these settings cannot search this spectrum."""
        check_query_peaks(spectrum)
        if self.needs_precursor and spectrum.precursor_mz is None:
            raise self.missing_precursor()

    def missing_precursor(self) -> InputError:
        user = "precursor_tolerance" if self.mode == "fragment" else f"the {self.mode} mode"
        return InputError(f"is missing, and {user} needs it", field="precursor_mz")


def check_query_peaks(spectrum: Spectrum) -> None:
    """Raise InputError for a peak list that no search can use."""
    if not len(spectrum.mz):
        raise InputError("the peak list is empty", field="peaks")
    if len(spectrum.mz) > MAX_QUERY_PEAKS:
        cause = f"{len(spectrum.mz):,} peaks are over the limit of {MAX_QUERY_PEAKS:,}"
        raise InputError(f"{cause}; centroid the spectrum first", field="peaks")
    if not (spectrum.intensity[0] or spectrum.intensity.any()):
        raise InputError("every intensity is zero", field="peaks")


class SpectrumQuery(SearchSettings, frozen=True, kw_only=True):
    """One spectrum to search for."""

    peaks: Peaks
    precursor_mz: PrecursorMz | None = None

    def spectrum(self) -> Spectrum:
        return Spectrum.from_peaks(self.peaks, precursor_mz=self.precursor_mz)


class BatchSpectrum(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One spectrum of a batch. Its `ion_mode` acts as a filter unless `filters` names one."""

    peaks: Peaks
    precursor_mz: PrecursorMz | None = None
    ion_mode: IonMode | None = None
    ms_level: Annotated[int, Meta(ge=1)] | None = None
    id: Annotated[str, Meta(max_length=1000)] | None = None

    def spectrum(self) -> Spectrum:
        return Spectrum.from_peaks(
            self.peaks,
            precursor_mz=self.precursor_mz,
            ion_mode=self.ion_mode,
            ms_level=self.ms_level,
            id=self.id,
        )


class BatchQuery(SearchSettings, frozen=True, kw_only=True):
    """Many spectra to search for with the same settings."""

    queries: Annotated[list[BatchSpectrum], Meta(min_length=1, max_length=MAX_BATCH_SPECTRA)]


class SearchParameters(SearchSettings, frozen=True, kw_only=True, forbid_unknown_fields=False):
    """The parameters that a search applied, defaults included."""

    precursor_mz: float | None = None


class SpectrumAnswer(Answer, kw_only=True):
    """The best hits of all nodes, by falling score and then by accession."""

    hits: list[Hit]
    parameters: SearchParameters
    id: str | None = None
    """In a batch, the id that the query gave."""
    level: Level | None = None
    """It does not depend on `limit`. None from a gateway of release 0.1.0."""
    leading: list[Match] = []
    """The best hit of each compound that the level speaks of, even if it lies past `limit`."""
    decision: Decision | UnsetType = UNSET
    """In a job's results, what its user has decided."""
