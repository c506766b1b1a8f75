"""What the attributes of mzSpecLib mean, in its text and its JSON form alike."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from massfed.errors import InputError
from massfed.formats.fields import MAX_FIELDS, Header
from massfed.numbers import parse_number
from massfed.spectrum import Floats, Spectrum
from massfed.text import shorten

MAX_SET_ATTRIBUTES = 100_000
MAX_PARTS = 100

_UNIT, _SET_NAME = "UO:0000000", "MS:1003212"
_OTHER_NAME, _OTHER_VALUE = "MS:1003275", "MS:1003276"
# Other terms are labelled by their names, many of which are spellings of a canonical key.
_LABELS = {
    "MS:1000041": "charge",
    "MS:1000045": "collision_energy",
    "MS:1000465": "ion_mode",
    "MS:1000511": "ms_level",
    "MS:1000866": "formula",
    "MS:1000868": "smiles",
    "MS:1000894": "retention_time",
    "MS:1002813": "adduct",
    "MS:1002894": "inchikey",
    "MS:1002954": "ccs",
    "MS:1003059": "num_peaks",
    "MS:1003061": "name",
    "MS:1003063": "usi",
    "MS:1003197": "license",
    "MS:1003198": "copyright",
    "MS:1003208": "precursor_mz",
    "MS:1003237": "accession",
    "MS:1003403": "inchi",
    _SET_NAME: _SET_NAME,
}
_FLAGS = {"MS:1000130": ("ion_mode", "positive"), "MS:1000129": ("ion_mode", "negative")}
_FALLBACKS = {
    "precursor_mz": ("selected ion m/z", "theoretical monoisotopic m/z"),
    "retention_time": ("scan start time",),
}
_OF_THE_FILE_ONLY = ("MS:1003186", "MS:1003199", "MS:1003206")
_SHORT_FORMS = {
    "MS:1000070": "APCI",
    "MS:1000073": "ESI",
    "MS:1000075": "MALDI",
    "MS:1000133": "CID",
    "MS:1000389": "EI",
    "MS:1002481": "HCD",
    "UO:0000010": "sec",
    "UO:0000031": "min",
    "UO:0000187": "%",
    "UO:0000266": "eV",
}
_BARE_NUMBERS = ("precursor_mz", "ccs", *_FALLBACKS["precursor_mz"])

_Fields = dict[str, list[str]]


class Attribute(NamedTuple):
    accession: str
    name: str
    value: str
    value_accession: str = ""
    group: str = ""


class Library:
    """What a library says above its spectra: its own attributes, and the named sets."""

    def __init__(self) -> None:
        self._own: _Fields = {}
        self._sets: dict[tuple[str, str], _Fields] = {}
        self._size = 0

    def describe(self, attributes: Iterable[Attribute]) -> None:
        """Take the library's own attributes, such as its licence, which hold for each entry."""
        self._own = _fields([a for a in attributes if a.accession not in _OF_THE_FILE_ONLY])

    def define(self, level: str, name: str, attributes: Sequence[Attribute]) -> None:
        """Add an attribute set of the level `spectrum`, `analyte` or `interpretation`."""
        self._size += 1 + len(attributes)
        if self._size > MAX_SET_ATTRIBUTES:
            limit = f"the limit of {MAX_SET_ATTRIBUTES:,} attributes"
            raise InputError(f"the attribute sets are over {limit}")
        self._sets[level, name] = _fields(attributes)

    def spectrum(
        self, parts: Sequence[tuple[str, Sequence[Attribute]]], mz: Floats, intensity: Floats
    ) -> Spectrum:
        """The spectrum of an entry's `(level, attributes)` parts. Raises InputError."""
        if len(parts) - 1 > MAX_PARTS:
            raise InputError(f"over the limit of {MAX_PARTS} analytes and interpretations")
        fields: _Fields = {}
        analytes = 0
        for level, attributes in parts:
            analytes += level == "analyte"
            prefix = {"spectrum": "", "analyte": f"analyte {analytes} " * (analytes > 1)}
            for label, values in self._with_sets(level, attributes).items():
                fields.setdefault(prefix.get(level, f"{level} ") + label, []).extend(values)
            if sum(map(len, fields.values())) > MAX_FIELDS:
                raise too_many_attributes()
        for key, others in _FALLBACKS.items():
            if key not in fields and (other := next((o for o in others if o in fields), None)):
                fields[key] = fields.pop(other)
        declared = fields.get("num_peaks", [str(len(mz))])[0]
        if parse_number(declared) != len(mz):
            cause = f"the spectrum has {len(mz)} peaks but says it has {shorten(declared)}"
            raise InputError(f"{cause}: is it cut short?")
        header = Header()
        # The entry's fields come first and win. The library's only fill gaps.
        for label, values in (fields | self._own | fields).items():
            for value in values:
                header.add(label, value, None)
        return header.spectrum(mz, intensity)

    def _with_sets(self, level: str, attributes: Sequence[Attribute]) -> _Fields:
        """A part's fields: the set `all`, overruled by each set that it names, then by its own."""
        own = _fields(attributes)
        fields = dict(self._sets.get((level, "all"), {}))
        for name in dict.fromkeys(own.pop(_SET_NAME, [])):
            if (level, name) not in self._sets and name != "all":
                raise InputError(f"the attribute set '{shorten(name)}' is not defined")
            fields |= self._sets.get((level, name), {})
        return fields | own


def too_many_attributes(line: int | None = None) -> InputError:
    return InputError(f"an entry is over the limit of {MAX_FIELDS:,} attributes", line=line)


def _fields(attributes: Sequence[Attribute]) -> _Fields:
    """The values of each label, with the unit or the name that their group gives them."""
    grouped = {(a.group, a.accession): a for a in attributes if a.group}
    fields: _Fields = {}
    for each in attributes:
        label, value = _LABELS.get(each.accession, each.name), _value(each)
        if each.accession in _FLAGS:
            label, value = _FLAGS[each.accession]
        elif each.accession == _OTHER_VALUE and (name := grouped.get((each.group, _OTHER_NAME))):
            label = name.value
        elif each.group and each.accession in (_UNIT, _OTHER_NAME):
            continue
        unit = grouped.get((each.group, _UNIT))
        if unit and label not in _BARE_NUMBERS and parse_number(value) is not None:
            value = f"{value} {_value(unit)}"
        fields.setdefault(label, []).append(value)
    return fields


def _value(attribute: Attribute) -> str:
    return _SHORT_FORMS.get(attribute.value_accession, attribute.value)
