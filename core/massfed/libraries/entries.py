"""One entry of a library as the text of a MassBank record, with remarks on it."""

import re
from typing import NamedTuple

import numpy as np

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.formula import formula_or_none
from massfed.libraries.compounds import Identifiers, work_out_compound
from massfed.libraries.header import TAGS, header_lines
from massfed.libraries.naming import own_id
from massfed.libraries.remarks import Kind, Remark
from massfed.libraries.spellings import (
    licence_in,
    nonpolar_index,
    split_adduct,
    standard_adduct,
    stated_text,
    without_conditions,
)
from massfed.numbers import format_exactly, parse_number
from massfed.records.instruments import is_ei, mass_accuracy, massbank_instrument_type
from massfed.records.splash import splash
from massfed.records.writer import format_record
from massfed.spectrum import IonMode, Spectrum
from massfed.text import shorten

MAX_PRECURSOR_ERROR = 0.9
"""In m/z. Many libraries cut their precursors to whole numbers."""

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]+")
_AREA = re.compile(r"([1-9]\d*(?:\.\d+)?) ?[A\u00c5\u212b]\^?[2\u00b2]")
_ANALYSER_KEYS = ("analyzer", "ms_mass_analyzer", "mass_analyzer")
_EXPECTED = {
    "name": "name",
    "inchikey": "structure",
    "ion_mode": "ion mode",
    "instrument_type": "instrument type",
    "ms_type": "MS level",
    "license": "licence",
    "authors": "authors",
}
_EXPECTED_OF_MS2 = {"precursor_mz": "precursor", "adduct": "adduct"}


class GapFillers(NamedTuple):
    """Values for the entries that state none of their own."""

    license: str = ""
    authors: str = ""
    instrument_type: str = ""
    ion_mode: IonMode | None = None


def entry_text(spectrum: Spectrum, accession: str, fillers: GapFillers) -> tuple[str, list[Remark]]:
    """The record of an entry that has peaks, and the remarks on that entry.

    A stated value that is respelt or overruled is kept too, as the field `stated_<key>`.
    """
    entry = _Entry(spectrum, fillers)
    header = header_lines(accession, entry.id, entry.tagged, entry.others)
    text = format_record(header, spectrum.mz, spectrum.intensity, known_splash=entry.splash)
    return text, entry.remarks


class _Entry:
    """An entry's fields, sorted into those with a MassBank tag and the others."""

    def __init__(self, spectrum: Spectrum, fillers: GapFillers) -> None:
        self.remarks: list[Remark] = []
        self._spectrum, self._fillers, self.id = spectrum, fillers, own_id(spectrum)
        self.others = {key: _CONTROLS.sub(" ", text) for key, text in spectrum.metadata.items()}
        for key in ("format", "accession"):
            self.others.pop(key, None)
        # An export for MS-DIAL repeats the id in the comment, where it is read up to a blank.
        if "DB#=" in self.others.get("comment", ""):
            mark = re.escape(f"DB#={spectrum.metadata.get('accession', '')}")
            self.others["comment"] = re.sub(rf"(?m)^{mark}(; ?|$)", "", self.others["comment"])
        if self.others.get("accession_2") == re.split(r"[\s;]", self.id)[0]:
            del self.others["accession_2"]
        self.tagged: dict[str, str] = {}
        self._read_name_and_ion()
        self._read_compound()
        self._read_instrument()
        self._read_conditions()
        self._read_credit()
        self._check()

    def _read_name_and_ion(self) -> None:
        spectrum = self._spectrum
        whole = _CONTROLS.sub(" ", spectrum.name or "").strip()
        name, adduct = whole if stated_text(whole) else "", self._take("adduct")
        # An exported entry has had its name split already.
        bare, in_name = name, ""
        if "stated_name" not in self.others:
            bare, in_name = split_adduct(name, adduct)
            bare = without_conditions(bare)
        self._set("name", bare, whole if bare != name else "")
        if self.others.get("title") in (whole, self.id, spectrum.metadata.get("accession")):
            self.others.pop("title", None)
        if spectrum.id not in (None, whole, *spectrum.metadata.values()) and spectrum.id:
            # Such as a scan's id in a run.
            self.others.setdefault("title", "" if spectrum.id[:6] == "index=" else spectrum.id)
        standard = standard_adduct(adduct or in_name, spectrum.ion_mode or self._fillers.ion_mode)
        if adduct and not standard:
            self._remark("not understood", "adduct", f"'{shorten(adduct)}' is kept as it is")
        self._set("adduct", standard or adduct, adduct)
        ion = adduct_or_none(standard)
        mode = spectrum.ion_mode or (ion.ion_mode if ion else self._fillers.ion_mode)
        self._set("ion_mode", (mode or "").upper(), self._take("ion_mode"))
        if ion and ion.ion_mode != mode:
            self._remark("contradictory", "adduct and ion mode", f"{standard} in {mode} mode")
        if spectrum.charge and not (ion and abs(ion.charge) == spectrum.charge):
            self.others["charge"] = str(spectrum.charge)
        precursor = format_exactly(spectrum.precursor_mz) if spectrum.precursor_mz else ""
        self._set("precursor_mz", precursor)

    def _read_compound(self) -> None:
        keys = Identifiers._fields
        # MoNA gives some structures only as those that it computed from a molfile.
        stated = Identifiers(
            *(self._take(key) or self.others.get(f"computed_{key}", "") for key in keys)
        )
        compound = work_out_compound(stated)
        for key, value, original in zip(keys, compound.identifiers, stated, strict=True):
            self._set(key, value, original if key in compound.overruled else "")
        self.remarks += compound.remarks

    def _read_instrument(self) -> None:
        stated, fields = self._take("instrument_type"), self.others
        names = [stated, fields.get("instrument", ""), *(fields.get(k, "") for k in _ANALYSER_KEYS)]
        sources = [fields.get(key, "") for key in ("ionization", "ionization_method")]
        # A name such as `Orbitrap` spells no MassBank type, but says what searches need to know.
        kind = (
            massbank_instrument_type(*names, *sources)
            or stated
            or next(filter(mass_accuracy, names), "")
        )
        if not kind and (filler := self._fillers.instrument_type.strip()):
            kind = massbank_instrument_type(filler) or filler
        self._is_ei = is_ei(kind, *names, *sources)
        self._set("instrument_type", kind or "EI" * self._is_ei, stated)

    def _read_conditions(self) -> None:
        spectrum, level = self._spectrum, self._spectrum.ms_level
        if level:
            self._set("ms_type", f"MS{level}" if level > 1 else "MS")
        elif self.others.get("spectrum_type", "").lower() == "msn":
            self._set("ms_type", "MSn")
        elif self._is_ei:
            self._set("ms_type", "MS")
            self._remark("guessed", "MS1 for an EI spectrum")
        elif spectrum.precursor_mz:
            self._set("ms_type", "MS2")
            self._remark("guessed", "MS2 for a spectrum with a precursor")
        if spectrum.retention_time is not None:
            self._set("retention_time", f"{format_exactly(spectrum.retention_time)} sec")
        elif time := self.others.get("retention_time"):
            self._remark("missing", "unit of the retention time", shorten(time))
        self._read_number("retention_index", "retention index")
        self._read_number("ccs", "CCS")
        for key in TAGS.keys() - {*self.tagged, "retention_index", "ccs", "retention_time"}:
            self._set(key, self._take(key))
        self.splash = splash(spectrum.mz, spectrum.intensity)
        if (stated := self._take("splash")) and stated != self.splash:
            self.others.setdefault("stated_splash", stated)

    def _read_number(self, key: str, subject: str) -> None:
        stated = self.others.get(key, "").strip()
        if (number := parse_number(stated)) is not None:
            # Libraries write 0 or -1 for an unknown one.
            if number > 0:
                self._set(key, self._take(key))
        elif index := nonpolar_index(stated):
            self._set(key, index, self._take(key))
            self._remark("guessed", "the retention index on a non-polar phase", shorten(stated))
        elif found := _AREA.fullmatch(stated):
            self._set(key, found[1], self._take(key))
        elif stated:
            self._remark("not understood", subject, f"'{shorten(stated)}' is kept as text")

    def _read_credit(self) -> None:
        wording = self._take("license") or self._fillers.license.strip()
        self._set("license", licence_in(wording) or wording, wording)
        self._set("authors", self._take("authors") or self._fillers.authors.strip())
        for key in ("copyright", "publication"):
            self._set(key, self._take(key))

    def _check(self) -> None:
        fields, spectrum = self.tagged, self._spectrum
        is_product_spectrum = fields["ms_type"] not in ("", "MS")
        for key, subject in (_EXPECTED | (_EXPECTED_OF_MS2 if is_product_spectrum else {})).items():
            if not fields[key]:
                self._remark("missing", subject)
        formula, adduct = formula_or_none(fields["formula"]), adduct_or_none(fields["adduct"])
        # The precursor of a later stage is a fragment, and a derivative is heavier.
        if fields["ms_type"] == "MS2" and not fields["derivative"] and spectrum.precursor_mz:
            ion = adduct.ion(formula) if adduct and formula else None
            if ion and abs(ion.mz - spectrum.precursor_mz) > MAX_PRECURSOR_ERROR:
                detail = f"{fields['precursor_mz']} is stated, and {fields['adduct']} of {formula}"
                self._remark("contradictory", "precursor and formula", f"{detail} is {ion.mz:.4f}")
        if (repeated := spectrum.mz[1:][np.diff(spectrum.mz) == 0]).size:
            detail = f"m/z {format_exactly(float(repeated[0]))}; each listing is kept"
            self._remark("contradictory", "a peak listed twice", detail)

    def _take(self, key: str) -> str:
        return self.others.pop(key, "").strip()

    def _set(self, key: str, value: str, stated: str = "") -> None:
        self.tagged[key] = value
        if stated and stated != value:
            self.others.setdefault(f"stated_{key}", stated)

    def _remark(self, kind: Kind, subject: str, detail: str = "") -> None:
        self.remarks.append(Remark(kind, subject, detail))
