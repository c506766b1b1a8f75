"""A MassBank record: its bytes, its fields, and what they mean in any generation of the format."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from massfed.chemistry.inchikey import INCHIKEY
from massfed.numbers import parse_number
from massfed.records.splash import splash
from massfed.spectrum import MAX_MZ, Floats, IonMode, Spectrum
from massfed.text import decode_text

_UNKNOWN = frozenset({"", "N/A", "NA", "NAN", "NULL", "NONE", "UNKNOWN", "NOT AVAILABLE", "-"})
_TIME = re.compile(r"(\d+(?:[.,]\d+)?)\s*(s|sec|secs|seconds?|m|mins?|minutes?)\b", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"(\d{1,9}(?:[.,]\d+)?)(?![\d.,]|\s*-\s*\d|[eE][+-]?\d)")
_ION_MODES: dict[str, IonMode] = {"POS": "positive", "NEG": "negative"}


class Field(NamedTuple):
    """One tagged line, with the indented rows below it."""

    tag: str
    """In upper case. Empty for a line that has no tag."""
    value: str
    line: int
    rows: list[str]
    """As written, indentation included."""

    @property
    def subtag(self) -> tuple[str, str]:
        """The value's first word, and the rest."""
        first, *rest = self.value.split(None, 1) or [""]
        return first, "".join(rest)


@dataclass(eq=False)
class Record:
    """One parsed MassBank record. A property is None where the record is silent or says `N/A`."""

    data: bytes
    """The record as received."""
    fields: list[Field]
    mz: Floats
    intensity: Floats

    @property
    def text(self) -> str:
        return decode_text(self.data)

    def values(self, tag: str) -> list[str]:
        """Every value of a tag, in the record's order."""
        return [field.value for field in self._by_tag.get(tag, ())]

    def field(self, tag: str) -> Field | None:
        """The first field with this tag, whatever its value."""
        return next(iter(self._by_tag.get(tag, ())), None)

    def subtags(self, tag: str) -> list[tuple[str, str]]:
        """The `(subtag, value)` of every field with this tag."""
        return [field.subtag for field in self._by_tag.get(tag, ())]

    def value(self, tag: str, *subtags: str) -> str | None:
        """The first value of a tag, or of any of the given spellings of one of its subtags.

        Placeholders such as `N/A` are skipped.
        """
        for field in self._by_tag.get(tag, ()):
            value = field.value
            if subtags:
                if not value.upper().startswith(subtags):
                    continue
                subtag, value = field.subtag
                if subtag.upper().rstrip(":") not in subtags:
                    continue
            if value.upper() not in _UNKNOWN:
                return value
        return None

    @cached_property
    def _by_tag(self) -> dict[str, list[Field]]:
        by_tag: dict[str, list[Field]] = {}
        for field in self.fields:
            by_tag.setdefault(field.tag, []).append(field)
        return by_tag

    def _condition(self, tag: str, *subtags: str) -> str | None:
        """The value of an analytical condition, under its current tag or that of 2010."""
        # The format of 2010 keeps every condition under one tag.
        return self.value(tag, *subtags) or self.value("AC$ANALYTICAL_CONDITION", *subtags)

    @property
    def accession(self) -> str:
        return self.values("ACCESSION")[0]

    @property
    def deprecated(self) -> str | None:
        """The date and reason of a deprecation, possibly empty. None for a live record."""
        return next(iter(self.values("DEPRECATED")), None)

    @property
    def source_id(self) -> str | None:
        """The id that the entry has in the library from which it was imported."""
        stated = (rest for subtag, rest in self.subtags("COMMENT") if subtag == "SOURCE_ID")
        return next(filter(None, stated), None)

    @property
    def title(self) -> str | None:
        return self.value("RECORD_TITLE")

    @property
    def authors(self) -> str | None:
        return self.value("AUTHORS")

    @property
    def license(self) -> str | None:
        return self.value("LICENSE")

    @property
    def names(self) -> list[str]:
        return [name for name in self.values("CH$NAME") if name]

    @property
    def name(self) -> str | None:
        return self.value("CH$NAME")

    @property
    def formula(self) -> str | None:
        return self.value("CH$FORMULA")

    @property
    def smiles(self) -> str | None:
        return self.value("CH$SMILES")

    @property
    def inchi(self) -> str | None:
        return self.value("CH$IUPAC")

    @property
    def inchikey(self) -> str | None:
        found = INCHIKEY.search((self.value("CH$LINK", "INCHIKEY") or "").upper())
        return found[0] if found else None

    @property
    def links(self) -> list[tuple[str, str]]:
        """`(database, identifier)` of each `CH$LINK`."""
        return self.subtags("CH$LINK")

    @property
    def instrument(self) -> str | None:
        return self.value("AC$INSTRUMENT")

    @property
    def instrument_type(self) -> str | None:
        return self.value("AC$INSTRUMENT_TYPE")

    @cached_property
    def ms_type(self) -> str | None:
        """The MS stage as format 2.6 spells it: `MS`, `MS2`, ... `MSn`."""
        stated = self._condition("AC$MASS_SPECTROMETRY", "MS_TYPE")
        if stated is None:
            # In 2010 the stage was part of the instrument type, as in LC-ESI-IT-MS/MS.
            last = (self.instrument_type or "").upper().rpartition("-")[2]
            if last == "MS" and self.precursor_chain and not self.field("AC$ANALYTICAL_CONDITION"):
                # Another library's "LC-MS" names a technique, and no stage.
                return None
            return {"MS/MS": "MS2", "MS": "MS", "(MS)N": "MSn"}.get(last)
        return canonical_ms_type(stated.split()[0])

    @property
    def ion_mode(self) -> IonMode | None:
        stated = self._condition("AC$MASS_SPECTROMETRY", "ION_MODE", "MODE")
        return _ION_MODES.get((stated or "")[:3].upper())

    @property
    def collision_energy(self) -> str | None:
        return self._condition("AC$MASS_SPECTROMETRY", "COLLISION_ENERGY")

    @cached_property
    def precursor_chain(self) -> list[float]:
        """The m/z selected at each stage. Empty unless every one is a number."""
        stated = self._condition("MS$FOCUSED_ION", "PRECURSOR_M/Z", "PRECURSOR_MZ")
        stages = [parse_number(stage) for stage in (stated or "").split("/")]
        chain = [mz for mz in stages if mz is not None and 0 < mz <= MAX_MZ]
        return chain if len(chain) == len(stages) else []

    @property
    def precursor_mz(self) -> float | None:
        return self.precursor_chain[-1] if self.precursor_chain else None

    @property
    def adduct(self) -> str | None:
        return self._condition("MS$FOCUSED_ION", "PRECURSOR_TYPE") or self.value(
            "MS$FOCUSED_ION", "ION_TYPE"
        )

    @property
    def retention_time(self) -> float | None:
        """The retention time in seconds. None where the record gives no unit."""
        found = _TIME.match(self._condition("AC$CHROMATOGRAPHY", "RETENTION_TIME") or "")
        if not found:
            return None
        return round(float(found[1].replace(",", ".")) * (60 if found[2][0] in "mM" else 1), 9)

    @property
    def retention_index(self) -> float | None:
        """The retention index, on whichever scale the record uses. A predicted one is not read."""
        scales = ("RETENTION_INDEX", "KOVATS_RTI", "LEE_RTI", "NAPS_RTI", "UOA_RTI")
        stated = (self._condition("AC$CHROMATOGRAPHY", scale) for scale in scales)
        return next(filter(None, map(_positive_number, stated)), None)

    @property
    def column(self) -> str | None:
        return self._condition("AC$CHROMATOGRAPHY", "COLUMN_NAME")

    @property
    def ccs(self) -> float | None:
        """The collision cross section in square ångströms."""
        tags = ("AC$MASS_SPECTROMETRY", "AC$ION_MOBILITY")
        stated = (self.value(tag, "CCS", "COLLISION_CROSS_SECTION") for tag in tags)
        return next(filter(None, map(_positive_number, stated)), None)

    @property
    def derivative(self) -> str | None:
        """How the compound was derivatised, such as `2 TMS`."""
        return self._condition("MS$FOCUSED_ION", "DERIVATIVE_TYPE")

    @cached_property
    def splash(self) -> str | None:
        """The SPLASH computed from the peaks, whatever `PK$SPLASH` says."""
        return splash(self.mz, self.intensity)

    def spectrum(self) -> Spectrum:
        level = re.fullmatch(r"MS(\d?)", self.ms_type or "")
        charge = re.search(r"\](\d?)[+-]\*?$", self.adduct or "")
        return Spectrum(
            self.mz,
            self.intensity,
            id=self.accession,
            name=self.name,
            ms_level=int(level[1] or 1) if level else None,
            precursor_mz=self.precursor_mz,
            charge=int(charge[1] or 1) if charge else None,
            ion_mode=self.ion_mode,
            retention_time=self.retention_time,
            centroided=True,
        )


def _positive_number(text: str | None) -> float | None:
    """The number that a value starts with. None for zero, which libraries write for unknown."""
    found = _LEADING_NUMBER.match(text or "")
    return (parse_number(found[1]) or None) if found else None


def canonical_ms_type(ms_type: str) -> str:
    """An MS type as format 2.6 spells it: `MS` for `MS1`, and `MS2` for `ms/ms`."""
    upper = ms_type.upper()
    return {"MS1": "MS", "MSN": "MSn", "MS/MS": "MS2"}.get(upper, upper)
