"""One compound across all labs."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from massfed.api.filters import Strict
from massfed.api.nodes import Answer
from massfed.spectrum import IonMode

EnergyUnit = Literal["eV", "normalised"]


class CompoundQuery(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The options of a compound look-up."""

    ion: Annotated[
        Annotated[str, Meta(max_length=200)] | None,
        Meta(
            description="The `label` of the ion by which isomers are compared. Default: the first."
        ),
    ] = None
    strict: Strict = False


class Stereoisomer(Struct):
    """The records of one whole InChIKey. Isotope labels and protonation part them too."""

    inchikey: str
    name: str | None
    spectra: int


class Coverage(Struct, kw_only=True):
    """What one library holds of a compound."""

    library: str
    spectra: int
    instrument_types: list[str]
    ions: list[str]
    licenses: list[str]


class Step(Struct):
    """One spectrum of a series."""

    accession: str
    collision_energy: str | None
    energy: float | None
    """None unless the record states exactly one value."""


class Curve(Struct):
    """An ion's share of the total intensity, at each of its series' `energies`."""

    mz: float
    shares: list[float]


class Series(Struct, kw_only=True):
    """The spectra of one library, instrument, activation and unit, in order of energy."""

    library: str
    instrument_type: str | None
    activation: str | None
    """Such as CID or HCD, as the records state it."""
    unit: EnergyUnit | None
    steps: list[Step]
    energies: list[float] = []
    curves: list[Curve] = []
    """The breakdown curves. Empty with fewer than three energies."""


class BestEnergy(Struct):
    """The median, over series of one kind, of the energy at which a fragment's share is highest."""

    unit: EnergyUnit | None
    activation: str | None
    energy: float


class Fragment(Struct, kw_only=True):
    """A fragment of one ion, with the labs that see it and the energies that favour it."""

    mz: float
    formula: str | None
    """The likeliest part of the ion. Only where masses are accurate."""
    height: float
    """Its greatest share of a base peak, as the mean over the labs."""
    labs: list[str]
    best_energies: list[BestEnergy]


class Outlier(Struct):
    """A record that disagrees with the other labs'."""

    accession: str
    library: str
    reason: str


class Ion(Struct, kw_only=True):
    """The spectra of one precursor ion, or of one derivative by EI."""

    label: str
    ms_type: str | None
    ion_mode: IonMode | None
    adduct: str | None
    precursor_mz: float | None
    """Calculated if the formula allows, and otherwise the median of the records'."""
    is_accurate: bool
    """Whether the fragments' m/z come from records with accurate masses."""
    spectra: int
    labs: list[str]
    series: list[Series]
    fragments: list[Fragment]
    """The strongest first."""
    outliers: list[Outlier]


class Isomer(Struct, kw_only=True):
    """Another compound of the same formula, and what tells the two apart by one ion."""

    key: str
    name: str | None
    smiles: str | None
    library: str
    """That of the record which describes it."""
    compared_spectra: int
    """0 if it has none of that ion."""
    only_here: list[float] = []
    only_there: list[float] = []


class CompoundAnswer(Answer, kw_only=True):
    """All that the network holds of a compound, which is an InChIKey's first block."""

    key: str
    """The block, or the whole key, that was asked for."""
    name: str | None
    """The one that most records use."""
    names: list[str]
    formula: str | None
    exact_mass: float | None
    smiles: str | None
    inchi: str | None
    inchikey: str | None
    described_by: str
    """The accession of the record whose structure this is."""
    spectra: int
    spectra_used: int
    """Fewer than `spectra` past the limit, or if a record could not be fetched."""
    stereoisomers: list[Stereoisomer]
    coverage: list[Coverage]
    ions: list[Ion]
    """Those of the most labs first."""
    compared_ion: str | None
    isomers: list[Isomer] = []
    isomer_count: int = 0
