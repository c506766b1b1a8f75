"""A record as a list of hits shows it."""

from msgspec import Struct

from massfed.chemistry.inchikey import first_block
from massfed.spectrum import IonMode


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
