"""The record search: criteria on compounds and peaks, combined with AND."""

from typing import Literal

from msgspec import Struct

from massfed.api.filters import Collection, Filters, Limit, Strict
from massfed.api.hits import RecordSummary
from massfed.api.nodes import Answer
from massfed.api.tolerance import Unit


class RecordQuery(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Criteria that a record must all meet. With none, every record that the filters allow."""

    name: str | None = None
    formula: str | None = None
    exact_mass: float | None = None
    inchikey: str | None = None
    inchi: str | None = None
    splash: str | None = None
    link: str | None = None
    compound_class: str | None = None
    accession: str | None = None
    peaks: tuple[float, ...] = ()
    peak_differences: tuple[float, ...] = ()
    neutral_losses: tuple[float, ...] = ()
    ion_formulas: tuple[str, ...] = ()
    loss_formulas: tuple[str, ...] = ()
    match: Literal["all", "any"] = "all"
    tolerance: float | None = None
    unit: Unit = "da"
    formula_tolerance_ppm: float = 50.0
    min_intensity: float = 100.0
    substructure: str | None = None
    pi_electrons: Literal["same", "at_least", "ignore"] | None = None
    spectra: Collection = "measured"
    group_by: Literal["compound"] | None = None
    filters: Filters = Filters()
    limit: Limit = 20
    cursor: str | None = None
    strict: Strict = False


class PeakMatch(Struct):
    """The peak, or pair of peaks, that met one value of a criterion."""

    criterion: Literal[
        "peaks", "peak_differences", "neutral_losses", "ion_formulas", "loss_formulas"
    ]
    value: str
    mz: list[float]


class RecordHit(RecordSummary, kw_only=True):
    """A record that meets the criteria. Grouped by compound, the compound's first such record."""

    node: str
    score: float | None = None
    matched_peaks: int = 0
    peak_matches: list[PeakMatch] = []
    records: int | None = None
    """Grouped by compound: how many of its records meet the criteria."""


class RecordAnswer(Answer, kw_only=True):
    hits: list[RecordHit]
    total: int
    next_cursor: str | None
    parameters: RecordQuery
