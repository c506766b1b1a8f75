"""What the header lines of MGF, MSP and peak lists mean, whoever wrote them."""

import re
from functools import lru_cache
from typing import Literal

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.inchikey import INCHIKEY
from massfed.errors import InputError
from massfed.formats.field_names import SPELLINGS
from massfed.formats.field_values import charge_and_sign, ms_level, without_intensity
from massfed.numbers import parse_number
from massfed.spectrum import MAX_MZ, Floats, IonMode, Spectrum
from massfed.text import shorten

TimeUnit = Literal["seconds", "minutes"]

MAX_FIELDS = 10_000
MAX_HEADER_CHARACTERS = 2**22

_TIME_UNITS = {
    f"{label}{unit}": f" {unit.removeprefix('in')}"
    for label in ("rt", "retentiontime")
    for unit in ("s", "sec", "seconds", "inseconds", "min", "mins", "minutes", "inminutes")
}
_KEYS = dict.fromkeys(_TIME_UNITS, "retention_time") | {
    spelling: key
    for key, others in SPELLINGS.items()
    for spelling in (key.replace("_", ""), *others.split())
}
_REPEATABLE = ("synonyms", "comment")
_LISTS = ("collision_energy", "fragmentation_mode", "scans", "usi")
_ZERO_IF_UNKNOWN = ("exact_mass", "ccs", "retention_index")
_COMPUTABLE = ("smiles", "inchi", "inchikey", "formula", "exact_mass")
_ION_SOURCE = re.compile(r"(?i)[hn]?-?(esi|nsi)|apci|appi|ei|ci|fab|maldi")
_UNKNOWN = frozenset({"", "n/a", "na", "nan", "null", "none", "-", '""'})
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_TIME = re.compile(r"(\d[\d.,]*(?:e[+-]?\d+)?)(?:\s*-\s*[\d.,]+)?\s*(?:(s|m)(?:ec|in|$)[a-z.]*)?")
_ADDUCT_CHARGE = re.compile(r"\](\d?)([+-])[*.]?$")
_ION = re.compile(r"\[?\d?M[+\]-]")
_CENTROIDED = {"centroid": True, "profile": False}
_SIGNS: dict[str, IonMode] = {"+": "positive", "-": "negative"}


@lru_cache(maxsize=1024)
def canonical_key(label: str) -> str:
    """The one key for all spellings of a field's label, as `precursor_mz` for `PEPMASS`.

    An unknown label is returned in lower case, with underscores between its words.
    """
    words = _words(label)
    return _KEYS.get(words.replace("_", ""), words)


class Header:
    """The fields of one spectrum, gathered line by line."""

    def __init__(self, defaults: "Header | None" = None) -> None:
        self.values: dict[str, str] = {}
        self._lines: dict[str, int | None] = {}
        self._defaults = defaults
        self._count = self._size = 0
        self._others: dict[str, set[object]] = {}
        self._minutes_by_custom = False
        self.first_line: int | None = None

    def add(self, label: str, value: str, line: int | None) -> None:
        """Add a field under its canonical key, unless its value is a placeholder such as `N/A`.

        Synonyms and comments accumulate. Of other fields with one key the first counts, and one
        that says something else is kept under its own label, or else numbered.
        """
        self.first_line = self.first_line or line
        self._grow(len(label) + len(value), line)
        label = label[:100]
        key, value = _understood(label, value.strip())
        if not value:
            return
        if key not in self.values:
            self.values[key], self._lines[key] = value, line
        elif key in _REPEATABLE:
            self.values[key] += f"\n{value}"
        else:
            self._add_other(key, _words(label) or key, value)

    def add_minutes(self, label: str, value: str, line: int | None) -> None:
        """Add a retention time of a format that counts in minutes without saying so."""
        if (time := parse_number(value)) is None or time >= 0:
            self._minutes_by_custom |= time is not None and "retention_time" not in self.values
            self.add(label, value, line)

    def extend(self, key: str, text: str, line: int) -> None:
        """Append to a value that runs over several lines."""
        self._grow(len(text), line)
        self.values[key] += text

    def _grow(self, characters: int, line: int | None) -> None:
        self._count, self._size = self._count + 1, self._size + characters
        if self._count > MAX_FIELDS or self._size > MAX_HEADER_CHARACTERS:
            limits = f"{MAX_FIELDS:,} fields or {MAX_HEADER_CHARACTERS:,} characters"
            raise InputError(f"a spectrum's header is over the limit of {limits}", line=line)

    def _add_other(self, key: str, own_key: str, value: str) -> None:
        """Keep a further value of a key, unless it repeats one."""
        seen = self._others.setdefault(key, {_meaning(key, self.values[key])})
        if (meaning := _meaning(key, value)) not in seen:
            seen.add(meaning)
            taken = own_key in self.values or own_key in SPELLINGS
            self.values.setdefault(f"{own_key}_{len(seen)}" if taken else own_key, value)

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
        for key in _COMPUTABLE:
            if key not in fields and f"computed_{key}" in fields:
                fields[key] = fields.pop(f"computed_{key}")
        stated_charge = fields.pop("charge", "")
        charge, sign = charge_and_sign(charge_beside_it[:40] or stated_charge[:40])
        if not charge and stated_charge.strip("+-0.,"):
            fields["stated_charge"] = stated_charge
        stated_mode = fields.pop("ion_mode", "")
        if stated_mode and not ion_mode(stated_mode):
            fields["stated_ion_mode"] = stated_mode
        if adduct := _ADDUCT_CHARGE.search(fields.get("adduct", "")):
            # Several exporters write CHARGE=1+ whatever the polarity.
            charge, sign = charge or int(adduct[1] or 1), adduct[2]
        elif sign == "+" and not stated_mode and _names_an_anion(fields):
            sign = "-"
        identifier = fields.get("accession") or fields.get("title") or default_id
        title = fields.get("title") if fields.get("title") != fields.get("accession") else None
        return Spectrum(
            mz,
            intensity,
            id=identifier,
            name=fields.pop("name", title),
            ms_level=ms_level(fields.pop("ms_level", "")),
            precursor_mz=precursor_mz,
            charge=charge,
            ion_mode=ion_mode(stated_mode) or _SIGNS.get(sign),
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
        *earlier, last = re.split(chain, text)
        first, *rest = last.split() or [""]
        if earlier:
            self.values["precursor_chain"] = stated
        mz = parse_number(first)
        if mz is None or mz > MAX_MZ or (mz < 0 and mz != -1):
            cause = f"the precursor '{shorten(stated)}' is not an m/z"
            raise InputError(cause, line=self._lines["precursor_mz"])
        signed = [word for word in rest if word[-1] in "+-"]
        return (mz if mz > 0 else None), "".join(signed[-1:] or rest[1:2])

    def _retention_time(self) -> float | None:
        """The retention time in seconds. A time with no unit stays in the metadata, as text."""
        found = _TIME.fullmatch(self.values.get("retention_time", "")[:100].lower())
        if not found or (time := parse_number(found[1])) is None or time >= 1e9:
            return None
        if found[2]:
            del self.values["retention_time"]
        elif not self._minutes_by_custom:
            return None
        return time if found[2] == "s" else round(time * 60, 9)


def _understood(label: str, value: str) -> tuple[str, str]:
    """The key and plain value of a field. The value is empty if it is a placeholder."""
    key = canonical_key(label) or "unnamed"
    if key in ("smiles", "inchi"):
        value = value.strip('"')
    elif key in _LISTS and re.fullmatch(r"\[[^\[\]]*\]", value):
        value = value[1:-1].strip()
    if value.lower() in _UNKNOWN and (key, value) != ("ion_mode", "-"):
        return key, ""
    if key in _ZERO_IF_UNKNOWN and parse_number(value) in (0, -1):
        return key, ""
    if key == "retention_time" and not value[-1].isalpha():
        value += _TIME_UNITS.get(_NOT_ALPHANUMERIC.sub("", label.lower()), "")
    elif key == "precursor_mz" and label.strip().lower() == "pepmass":
        value = without_intensity(value)
    elif key == "precursor_mz" and _ION.match(value):
        key = "adduct"
    elif key == "ms_level" and not ms_level(value):
        key = "spectrum_type"
    elif key == "ion_mode" and _ION_SOURCE.fullmatch(value):
        key = "ionization"
    elif key == "inchiaux" and INCHIKEY.fullmatch(value):
        key = "inchikey"
    elif key == "format":
        # That key holds the file's format.
        key = "stated_format"
    elif key.startswith("computed_"):
        key = f"computed_{canonical_key(key.removeprefix('computed_'))}"
    return key, value


def ion_mode(text: str) -> IonMode | None:
    """The polarity of `Positive`, `neg`, `P`, `ESI-` and the like."""
    text = text.strip().lower()
    if "pos" in text or text == "p":
        return None if "neg" in text else "positive"
    if "neg" in text or text == "n":
        return "negative"
    return _SIGNS.get(text[-1:])


def is_known_label(label: str) -> bool:
    """Whether a label is a spelling of one of the canonical keys."""
    return canonical_key(label) in SPELLINGS


def _names_an_anion(fields: dict[str, str]) -> bool:
    """Whether the adduct, or else the name's last word, is a negative ion such as `M-H`."""
    text = fields.get("adduct") or fields.get("name", "").rpartition(" ")[2]
    ion = adduct_or_none(text) if _ION.match(text) else None
    return ion is not None and ion.ion_mode == "negative"


def _words(label: str) -> str:
    return _NOT_ALPHANUMERIC.sub("_", label.lower()).strip("_")


def _meaning(key: str, value: str) -> object:
    """What a value says, so that `N` equals `negative` and `40` equals `40.0`."""
    if key == "ion_mode":
        return ion_mode(value) or value
    if key == "ms_level":
        return ms_level(value)
    return parse_number(value) or value.removeprefix("InChI=")
