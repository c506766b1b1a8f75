"""A record as a list of hits shows it."""

from msgspec import Struct

from massfed.chemistry.inchikey import first_block
from massfed.records.instruments import MassAccuracy, ionization, mass_accuracy
from massfed.spectrum import IonMode

DETAIL_FIELDS = (
    *("source_id", "retention_time", "retention_index", "column", "ccs", "derivative"),
    "instrument",
)
"""The fields that release 0.1.0 lacked, which tables therefore have as their last columns."""


class RecordSummary(Struct, kw_only=True, gc=False):
    """The fields of a record that a hit list shows, with its licence and credit."""

    accession: str
    title: str | None = None
    name: str | None = None
    formula: str | None = None
    inchikey: str | None = None
    library: str
    license: str | None = None
    authors: str | None = None
    smiles: str | None = None
    exact_mass: float | None = None
    """Monoisotopic, computed from the formula."""
    instrument_type: str | None = None
    ms_type: str | None = None
    ion_mode: IonMode | None = None
    precursor_mz: float | None = None
    adduct: str | None = None
    collision_energy: str | None = None
    splash: str | None = None
    source_id: str | None = None
    """The entry's id in the library from which it was imported."""
    retention_time: float | None = None
    """In seconds."""
    retention_index: float | None = None
    column: str | None = None
    ccs: float | None = None
    """The collision cross section in square ångströms."""
    derivative: str | None = None
    instrument: str | None = None

    @property
    def mass_accuracy(self) -> MassAccuracy | None:
        """Whether its masses are accurate or nominal, by the instrument's type or else its name."""
        return mass_accuracy(self.instrument_type) or mass_accuracy(self.instrument)

    @property
    def ion_source(self) -> str | None:
        """Its ion source, such as `ESI`, by the instrument's type or else its name."""
        return ionization(self.instrument_type) or ionization(self.instrument)

    @property
    def states_ei(self) -> bool:
        """Whether it says that it is a single-stage EI spectrum."""
        return self.ion_source == "EI" and self.ms_type in (None, "MS")

    @property
    def compound(self) -> str:
        """The key that groups this record with the others of its compound."""
        return compound_key(self.inchikey, self.name, self.formula, self.accession)


def compound_key(
    inchikey: str | None, name: str | None, formula: str | None, accession: str
) -> str:
    """The key that the records of one compound share.

    That is the InChIKey's first block, as spectra seldom tell stereoisomers apart, and for
    records without a structure the name and formula.
    """
    if inchikey:
        return first_block(inchikey)
    return f"{name.casefold()}|{formula or ''}" if name else accession
