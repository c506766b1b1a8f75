"""The compound that a spectrum or record says it is, for telling right answers from wrong."""

from functools import lru_cache
from typing import NamedTuple

from rdkit import Chem

from massfed.chemistry.formula import formula_or_none
from massfed.chemistry.inchikey import INCHIKEY, first_block
from massfed.chemistry.structure import inchikey_of, read_smiles
from massfed.errors import InputError
from massfed.records.summary import RecordSummary
from massfed.spectrum import Spectrum

_TMS = Chem.MolFromSmarts("[Si;$([Si][O,N,S,n])]([CH3])([CH3])[CH3]")


class Label(NamedTuple):
    """A compound's keys, as stated and without TMS groups, and its formula."""

    keys: frozenset[str]
    formula: str | None

    def names(self, other: "Label") -> bool:
        """Whether both labels are of one compound."""
        return not self.keys.isdisjoint(other.keys)

    def is_isomer(self, other: "Label") -> bool:
        return self.formula is not None and self.formula == other.formula


def label_of(spectrum: Spectrum) -> Label | None:
    """A spectrum's label, or None if it states no InChIKey or structure."""
    get = spectrum.metadata.get
    stated = INCHIKEY.search(get("inchikey", "").upper())
    key = stated[0] if stated else inchikey_of(get("inchi")) or inchikey_of(get("smiles"))
    return _label(key, get("smiles"), get("formula")) if key else None


def record_label(record: RecordSummary) -> Label:
    return _label(record.inchikey, record.smiles, record.formula)


@lru_cache(maxsize=50_000)
def _label(inchikey: str | None, smiles: str | None, formula: str | None) -> Label:
    keys = frozenset(first_block(key) for key in (inchikey, _parent(smiles)) if key)
    return Label(keys, parsed.hill if (parsed := formula_or_none(formula)) else None)


def _parent(smiles: str | None) -> str | None:
    """The InChIKey of the compound of which this is a TMS derivative, if it is one."""
    if not smiles or "Si" not in smiles:
        return None
    try:
        return inchikey_of(Chem.MolToSmiles(Chem.DeleteSubstructs(read_smiles(smiles), _TMS)))
    except InputError:
        return None
