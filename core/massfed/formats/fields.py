"""What the header lines of MGF, MSP and peak lists mean, whoever wrote them."""

import re
from functools import lru_cache
from typing import Literal

from massfed.chemistry.inchikey import INCHIKEY
from massfed.errors import InputError
from massfed.numbers import parse_number
from massfed.spectrum import MAX_MZ, Floats, IonMode, Spectrum
from massfed.text import shorten

TimeUnit = Literal["seconds", "minutes"]

MAX_FIELDS = 10_000
MAX_HEADER_CHARACTERS = 2**22

# Each canonical key, and the other spellings of it, as lower-case letters and digits only.
_SPELLINGS = {
    "name": "compoundname",
    "synonyms": "synon synonym",
    "accession": "db spectrumid",
    "feature_id": "",
    "scans": "scan scannumber",
    "precursor_mz": "pepmass precursor precursormass precursorion parentmz selectedionmz",
    "adduct": "precursortype iontype adducttype adductionname ion",
    "charge": "precursorcharge",
    "ion_mode": "polarity ionizationmode ionpolarity",
    "ms_level": "spectrumtype mstype",
    "retention_time": "rt",
    "retention_index": "ri",
    "collision_energy": "ce collisionenergies",
    "fragmentation_mode": "fragmentationmethod fragmode activation activationmethod",
    "ionization": "ionisation ionsource",
    "instrument": "sourceinstrument instrumentname",
    "instrument_type": "",
    "formula": "molecularformula form",
    "exact_mass": "monoisotopicmass",
    "smiles": "",
    "inchi": "",
    "inchikey": "",
    "cas": "casno casnumber",
    "compound_class": "ontology",
    "ccs": "collisioncrosssection",
    "column": "columnname",
    "derivative": "derivativetype derivatization derivatisation derivatizationtype",
    "authors": "author",
    "license": "licence",
    "comment": "comments",
    "num_peaks": "numberofpeaks",
}
_TIME_UNITS = {
    f"{label}{unit}": f" {unit.removeprefix('in')}"
    for label in ("rt", "retentiontime")
    for unit in ("s", "sec", "seconds", "inseconds", "min", "mins", "minutes", "inminutes")
}
_KEYS = dict.fromkeys(_TIME_UNITS, "retention_time") | {
    spelling: key
    for key, others in _SPELLINGS.items()
    for spelling in (key.replace("_", ""), *others.split())
}
_REPEATABLE = ("synonyms", "comment")
_UNKNOWN = frozenset({"", "n/a", "na", "nan", "null", "none", "-", '""'})
_NOT_ALPHANUMERIC = re.compile(r"[^a-z0-9]+")
_TIME = re.compile(r"(\d[\d.,]*(?:e[+-]?\d+)?)(?:\s*-\s*[\d.,]+)?\s*(?:(s|m)(?:ec|in|$)[a-z.]*)?")
_CHARGE = re.compile(r"([+-]?)(\d{0,3})(?:[.,]0*)?([+-]?)")
_ADDUCT_CHARGE = re.compile(r"\](\d?)([+-])[*.]?$")
_CENTROIDED = {"centroid": True, "profile": False}
_SIGNS: dict[str, IonMode] = {"+": "positive", "-": "negative"}


@lru_cache(maxsize=1024)
def canonical_key(label: str) -> str:
    """The one key for all spellings of a field's label, as `precursor_mz` for `PEPMASS`.

    An unknown label is returned in lower case, with underscores between its words.
    """
    words = _NOT_ALPHANUMERIC.sub("_", label.lower()).strip("_")
    return _KEYS.get(words.replace("_", ""), words)


class Header:
    """The fields of one spectrum, gathered line by line."""

    def __init__(self, defaults: "Header | None" = None) -> None:
        self.values: dict[str, str] = {}
        self._lines: dict[str, int] = {}
        self._defaults = defaults
        self._count = self._size = 0
        self.first_line: int | None = None

    def add(self, label: str, value: str, line: int) -> None:
        """Add a field under its canonical key, unless its value is a placeholder such as `N/A`.

        Of two fields with one key the first counts, but synonyms and comments accumulate.
        """
        self.first_line = self.first_line or line
        self._count, self._size = self._count + 1, self._size + len(value)
        if self._count > MAX_FIELDS or self._size > MAX_HEADER_CHARACTERS:
            limits = f"{MAX_FIELDS:,} fields or {MAX_HEADER_CHARACTERS:,} characters"
            raise InputError(f"a spectrum's header is over the limit of {limits}", line=line)
        key, value = canonical_key(label[:100]), value.strip()
        if value.lower() in _UNKNOWN and (key, value) != ("ion_mode", "-"):
            return
        if key == "retention_time" and not value[-1].isalpha():
            value += _TIME_UNITS.get(_NOT_ALPHANUMERIC.sub("", label.lower()), "")
        elif key == "precursor_mz" and label.strip().lower() == "pepmass":
            value = _without_intensity(value)
        elif key == "ms_level" and not _ms_level(value):
            key = "spectrum_type"
        elif key == "inchiaux" and INCHIKEY.fullmatch(value):
            key = "inchikey"
        elif key in ("smiles", "inchi"):
            value = value.strip('"')
        if key not in self.values:
            self.values[key], self._lines[key] = value, line
        elif key in _REPEATABLE:
            self.values[key] += f"\n{value}"

    def spectrum(self, mz: Floats, intensity: Floats, default_id: str | None = None) -> Spectrum:
        """Build the spectrum of this header and these peaks, which uses the header up.

        Fields with an attribute of their own go there, and the rest into `metadata`.
        """
        if self._defaults:
            self.values = self._defaults.values | self.values
            self._lines = self._defaults._lines | self._lines
        fields = self.values
        fields.pop("num_peaks", None)
        precursor_mz, charge_beside_it = self._precursor()
        stated_charge = fields.pop("charge", "")
        charge, sign = _charge(charge_beside_it[:40] or stated_charge[:40])
        if adduct := _ADDUCT_CHARGE.search(fields.get("adduct", "")):
            # Several exporters write CHARGE=1+ whatever the polarity.
            charge, sign = charge or int(adduct[1] or 1), adduct[2]
        identifier = fields.get("accession") or fields.get("title") or default_id
        title = fields.get("title") if fields.get("title") != fields.get("accession") else None
        return Spectrum(
            mz,
            intensity,
            id=identifier,
            name=fields.pop("name", title),
            ms_level=_ms_level(fields.pop("ms_level", "")),
            precursor_mz=precursor_mz,
            charge=charge,
            ion_mode=ion_mode(fields.pop("ion_mode", "")) or _SIGNS.get(sign),
            retention_time=self._retention_time(),
            centroided=_CENTROIDED.get(fields.get("spectrum_type", "").lower()),
            metadata=fields,
            line=self.first_line,
        )

    def _precursor(self) -> tuple[float | None, str]:
        """Remove the precursor field, and return its m/z and any charge written after it."""
        stated = self.values.pop("precursor_mz", "0")
        text = re.sub(r"(?i)m/z|\b(da|th)\b", "", stated)
        # An MSn chain is written 764.52/690.15 or 764.52,690.15, and its last stage counts.
        chain = r"/|(?<=\d)\s*,\s*(?=\d{2,}\.)" if re.match(r"\s*\d+(\.|/)", text) else "/"
        first, *rest = re.split(chain, text)[-1].split() or [""]
        mz = parse_number(first)
        if mz is None or mz > MAX_MZ or (mz < 0 and mz != -1):
            cause = f"the precursor '{shorten(stated)}' is not an m/z"
            raise InputError(cause, line=self._lines["precursor_mz"])
        signed = [word for word in rest if word[-1] in "+-"]
        return (mz if mz > 0 else None), "".join(signed[-1:] or rest[1:2])

    def _retention_time(self) -> float | None:
        """The retention time in seconds. A time with no unit stays in the metadata, as text."""
        found = _TIME.fullmatch(self.values.get("retention_time", "").lower())
        if not found or not found[2] or (time := parse_number(found[1])) is None:
            return None
        del self.values["retention_time"]
        return round(time * 60, 9) if found[2] == "m" else time


def ion_mode(text: str) -> IonMode | None:
    """The polarity of `Positive`, `neg`, `P`, `ESI-` and the like."""
    text = text.strip().lower()
    if "pos" in text or text == "p":
        return None if "neg" in text else "positive"
    if "neg" in text or text == "n":
        return "negative"
    return _SIGNS.get(text[-1:])


def _without_intensity(pepmass: str) -> str:
    """The m/z of `(195.08, None)` and `195.08,1200.5`. A lower second number is an MSn stage."""
    found = re.fullmatch(r"(\()?(\d+\.\d+) ?, ?([^,()]*)(?(1)(?:,[^()]*)?\))", pepmass)
    if found and (found[1] or (parse_number(found[3]) or 0) > float(found[2])):
        return found[2]
    return pepmass


def _charge(text: str) -> tuple[int | None, str]:
    """The size and sign of `2+`, `-1` or `-0`. Of `2+ and 3+` only the sign is known."""
    options = [_CHARGE.fullmatch(option) for option in re.split(r"\s*(?:and|,(?!0))\s*", text)]
    sizes = {int(option[2] or 0) for option in options if option}
    signs = {option[1] or option[3] for option in options if option}
    return (sizes.pop() or None) if len(sizes) == 1 else None, "".join(signs)


def _ms_level(text: str) -> int | None:
    text = text.upper().replace(" ", "")
    found = re.fullmatch(r"(?:MS)?([1-9]\d?)(?:\.0)?", text)
    return int(found[1]) if found else {"MS": 1, "MS/MS": 2, "MSMS": 2}.get(text)
