"""The record search: criteria on compounds and peaks, combined with AND."""

import re
from typing import Annotated, Any, Literal, get_args

from msgspec import Meta, Struct

from massfed.api.filters import Collection, Filters, Limit, Strict
from massfed.api.nodes import Answer
from massfed.api.tolerance import Tolerance, Unit, peak_tolerance
from massfed.chemistry.formula import parse_formula
from massfed.chemistry.formula_pattern import parse_formula_pattern
from massfed.chemistry.inchikey import INCHIKEY_START, PREFIX
from massfed.chemistry.substructure_query import MAX_SUBSTRUCTURE, PiElectrons
from massfed.errors import InputError
from massfed.records.search_terms import fold
from massfed.records.summary import RecordSummary
from massfed.spectrum import BASE_PEAK, MAX_MZ
from massfed.text import PADDING, shorten

MAX_VALUES = 50
"""In each list of peaks, differences, losses or formulas."""

PeakCriterion = Literal[
    "peaks", "peak_differences", "neutral_losses", "ion_formulas", "loss_formulas"
]
PEAK_CRITERIA: tuple[PeakCriterion, ...] = get_args(PeakCriterion)

Text = Annotated[str, Meta(max_length=1000)]
Mass = Annotated[float, Meta(gt=0, le=MAX_MZ)]
Masses = Annotated[tuple[Mass, ...], Meta(max_length=MAX_VALUES)]
Formulas = Annotated[tuple[Text, ...], Meta(max_length=MAX_VALUES)]

_TEXT_CRITERIA = ("name", "inchikey", "inchi", "splash", "link", "compound_class")
_IDENTIFIERS = {
    "inchikey": (
        f"(?:{PREFIX})?({INCHIKEY_START.pattern})",
        "an InChIKey or its start, such as RYYVLZVUVIJVGH",
    ),
    "inchi": (r"(?:InChI=)?(1S?/\S+)", "an InChI, which starts with InChI=1S/"),
    "splash": (
        r"(splash10-[0-9a-z]{4}-\d{10}-[0-9a-f]{20})",
        "a SPLASH, which is splash10 and blocks of 4, 10 and 20 characters",
    ),
}


class RecordQuery(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Criteria that a record must all meet. With none, every record that the filters allow."""

    name: Annotated[
        Text | None,
        Meta(
            description="Part of any name, whatever the case, accents or punctuation.",
            examples=["caffeine"],
        ),
    ] = None
    formula: Annotated[
        Text | None, Meta(description="In any element order, with wildcards as in C15H*N5O*.")
    ] = None
    exact_mass: Annotated[
        Mass | None, Meta(description="Monoisotopic mass of the formula, within `tolerance`.")
    ] = None
    inchikey: Annotated[Text | None, Meta(description="Whole, or any start of it.")] = None
    inchi: Annotated[str, Meta(max_length=10_000)] | None = None
    splash: Text | None = None
    link: Annotated[
        Text | None,
        Meta(description="An identifier, with or without its database: CAS 58-08-2."),
    ] = None
    compound_class: Annotated[Text | None, Meta(description="Part of a class.")] = None
    accession: Annotated[
        Text | None, Meta(description="Old or new, or an imported entry's own id.")
    ] = None
    peaks: Annotated[Masses, Meta(description="The m/z of peaks.")] = ()
    peak_differences: Annotated[Masses, Meta(description="Between any two peaks.")] = ()
    neutral_losses: Annotated[Masses, Meta(description="The precursor less a peak.")] = ()
    ion_formulas: Annotated[Formulas, Meta(description="Fragments, such as C6H8N3O.")] = ()
    loss_formulas: Annotated[
        Formulas, Meta(description="Neutrals lost from the ion or from a fragment, such as H2O.")
    ] = ()
    match: Annotated[
        Literal["all", "any"], Meta(description="How many values of each list must be met.")
    ] = "all"
    tolerance: Annotated[float | None, Meta(description="Default: 0.3 Da, or 20 ppm.")] = None
    unit: Unit = "da"
    formula_tolerance_ppm: Annotated[
        float, Meta(ge=0, le=5000, description="For ion and loss formulas.")
    ] = 50.0
    min_intensity: Annotated[
        float, Meta(ge=0, le=BASE_PEAK, description="Weaker peaks are ignored; base peak = 999.")
    ] = 100.0
    substructure: Annotated[
        Annotated[str, Meta(max_length=MAX_SUBSTRUCTURE)] | None,
        Meta(description="A SMILES, SMARTS, InChI or molfile."),
    ] = None
    pi_electrons: Annotated[
        PiElectrons | None,
        Meta(description="Match the skeleton whatever its bond orders, then compare π electrons."),
    ] = None
    spectra: Collection = "measured"
    group_by: Literal["compound"] | None = None
    filters: Filters = Filters()
    limit: Limit = 20
    cursor: Annotated[
        Annotated[str, Meta(max_length=2000)] | None,
        Meta(description="The `next_cursor` of the page before."),
    ] = None
    strict: Strict = False

    def __post_init__(self) -> None:
        _ = self.peak_tolerance
        for field in _TEXT_CRITERIA:
            if (text := getattr(self, field)) is not None and not fold(text):
                cause = "has no letter or digit; leave it out to search without it"
                raise InputError(cause, field=field)
        for field in _IDENTIFIERS:
            self.identifier(field)
        if self.record_id == "":
            raise InputError("is empty; leave it out to search without it", field="accession")
        if self.formula is not None:
            parse_formula_pattern(self.formula)
        for index, text in enumerate(self.ion_formulas):
            parse_formula(text, f"ion_formulas[{index}]")
        for index, text in enumerate(self.loss_formulas):
            if parse_formula(text, field := f"loss_formulas[{index}]").charge:
                raise InputError(f"'{shorten(text)}' has a charge; a loss is neutral", field=field)

    @property
    def peak_tolerance(self) -> Tolerance:
        return peak_tolerance(self.tolerance, self.unit, 0.3)

    @property
    def record_id(self) -> str | None:
        """The `accession` criterion without padding. An entry's own id may have any characters."""
        return self.accession and self.accession.strip(PADDING + "\r")

    def identifier(self, field: str) -> str | None:
        """The `inchikey`, `inchi` or `splash` criterion, without padding or prefix.

        None if it is not given. Raises InputError if it is malformed.
        """
        if (text := getattr(self, field)) is None:
            return None
        pattern, wanted = _IDENTIFIERS[field]
        if found := re.fullmatch(pattern, text.strip(PADDING + "\r"), re.ASCII | re.IGNORECASE):
            return found[1]
        raise InputError(f"'{shorten(text)}' is not {wanted}", field=field)

    def applied(self) -> dict[str, Any]:
        """The fields by name, with the default that depends on the unit filled in."""
        fields = {name: getattr(self, name) for name in RecordQuery.__struct_fields__}
        return fields | {"tolerance": self.peak_tolerance.value}


class RecordParameters(RecordQuery, frozen=True, kw_only=True, forbid_unknown_fields=False):
    """The parameters that a record search applied, defaults included."""


class PeakMatch(Struct):
    """The strongest peak, or pair of peaks, that met one value of a criterion."""

    criterion: PeakCriterion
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
    """One page of the records that meet the criteria.

    The closest names come first. Ties go by the number of values met, then by accession or, for
    compounds, by name.
    """

    hits: list[RecordHit]
    total: int
    """Of records, or grouped by compound of compounds, on all pages."""
    next_cursor: str | None
    parameters: RecordParameters
    exact_counts: bool = True
    """False if a node found too many to list, so that what two nodes share may count twice."""
