"""One entry of a library as the text of a MassBank record, with remarks on it."""

import re
from typing import NamedTuple

import numpy as np

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.formula import formula_or_none
from massfed.formats.massbank import ENTRY_MARK, SOURCE_FIELD, SOURCE_ID
from massfed.libraries.compounds import Identifiers, work_out_compound
from massfed.libraries.naming import own_id
from massfed.libraries.remarks import Kind, Remark
from massfed.libraries.spellings import licence_in, split_adduct, standard_adduct, stated_text
from massfed.numbers import format_exactly, parse_number
from massfed.records.instruments import is_ei, mass_accuracy, massbank_instrument_type
from massfed.records.splash import splash
from massfed.records.vocabulary import CHROMATOGRAPHY, FOCUSED_ION, ION_MODE, MS, MS_TYPE
from massfed.records.writer import field_lines, format_record
from massfed.spectrum import IonMode, Spectrum
from massfed.text import shorten

MAX_PRECURSOR_ERROR = 0.9
"""In m/z. Many libraries cut their precursors to whole numbers."""

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]+")
_ANALYSER_KEYS = ("analyzer", "ms_mass_analyzer", "mass_analyzer")
# The fields that have a MassBank tag, in the format's order. The other fields go between these.
_CREDIT_TAGS = {
    "authors": "AUTHORS:",
    "license": "LICENSE:",
    "copyright": "COPYRIGHT:",
    "publication": "PUBLICATION:",
}
_TAGS = {
    "name": "CH$NAME:",
    "synonyms": "CH$NAME:",
    "compound_class": "CH$COMPOUND_CLASS:",
    "formula": "CH$FORMULA:",
    "exact_mass": "CH$EXACT_MASS:",
    "smiles": "CH$SMILES:",
    "inchi": "CH$IUPAC:",
    "cas": "CH$LINK: CAS",
    "chemont": "CH$LINK: ChemOnt",
    "inchikey": "CH$LINK: INCHIKEY",
    "instrument": "AC$INSTRUMENT:",
    "instrument_type": "AC$INSTRUMENT_TYPE:",
    "ms_type": MS_TYPE,
    "ion_mode": ION_MODE,
    "ccs": f"{MS}: CCS",
    "collision_energy": f"{MS}: COLLISION_ENERGY",
    "fragmentation_mode": f"{MS}: FRAGMENTATION_MODE",
    "ionization": f"{MS}: IONIZATION",
    "column": f"{CHROMATOGRAPHY}: COLUMN_NAME",
    "retention_index": f"{CHROMATOGRAPHY}: RETENTION_INDEX",
    "retention_time": f"{CHROMATOGRAPHY}: RETENTION_TIME",
    "derivative": f"{FOCUSED_ION}: DERIVATIVE_TYPE",
    "precursor_mz": f"{FOCUSED_ION}: PRECURSOR_M/Z",
    "adduct": f"{FOCUSED_ION}: PRECURSOR_TYPE",
}
_TITLE = ("name", "instrument_type", "ms_type", "collision_energy", "adduct")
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
    return entry.text(accession), entry.remarks


class _Entry:
    """An entry's fields, sorted into those with a MassBank tag and the others."""

    def __init__(self, spectrum: Spectrum, fillers: GapFillers) -> None:
        self.remarks: list[Remark] = []
        self._spectrum, self._fillers, self._id = spectrum, fillers, own_id(spectrum)
        self._others = {key: _CONTROLS.sub(" ", text) for key, text in spectrum.metadata.items()}
        for key in ("format", "accession"):
            self._others.pop(key, None)
        # The id in an MS-DIAL comment is read only up to its first blank or semicolon.
        if self._others.get("accession_2") == re.split(r"[\s;]", self._id)[0]:
            del self._others["accession_2"]
        self._tagged: dict[str, str] = {}
        self._read_name_and_ion()
        self._read_compound()
        self._read_instrument()
        self._read_conditions()
        self._read_credit()
        self._check()

    def text(self, accession: str) -> str:
        def tagged(tags: dict[str, str]) -> list[tuple[str, str]]:
            return [(tags[key], line) for key in tags for line in _lines(key, self._tagged)]

        # MS-DIAL finds an entry's id at the start of its comment.
        marked_id = re.compile(rf"^DB#={re.escape(self._id or self._spectrum.id or '')}(; ?|$)")
        comments = [marked_id.sub("", line) for line in _lines("comment", self._others)]
        others = [
            f"{_field_name(key)}={self._others[key]}"
            for key in sorted(self._others.keys() - {"comment"})
            if self._others[key].strip()
        ]
        header = [
            ("ACCESSION:", accession),
            ("RECORD_TITLE:", "; ".join(filter(None, map(self._tagged.get, _TITLE)))),
            *tagged(_CREDIT_TAGS),
            (f"COMMENT: {SOURCE_ID}", self._id),
            *(
                ("COMMENT:", f"{SOURCE_FIELD} comment={c}" if c.startswith("SOURCE_") else c)
                for c in comments
            ),
            *((f"COMMENT: {SOURCE_FIELD}", field) for field in others),
            *tagged(_TAGS),
            ("MS$DATA_PROCESSING:", ENTRY_MARK),
        ]
        mz, intensity = self._spectrum.mz, self._spectrum.intensity
        return format_record(field_lines(header), mz, intensity, known_splash=self._splash)

    def _read_name_and_ion(self) -> None:
        spectrum = self._spectrum
        whole = _CONTROLS.sub(" ", spectrum.name or "").strip()
        name, adduct = whole if stated_text(whole) else "", self._take("adduct")
        # An exported entry has had its name split already.
        name, in_name = (name, "") if "stated_name" in self._others else split_adduct(name, adduct)
        self._set("name", name, whole if in_name else "")
        if self._others.get("title") in (whole, self._id, spectrum.metadata.get("accession")):
            self._others.pop("title", None)
        if spectrum.id not in (None, whole, *spectrum.metadata.values()) and spectrum.id:
            # Such as a scan's id in a run.
            self._others.setdefault("title", "" if spectrum.id[:6] == "index=" else spectrum.id)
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
            self._others["charge"] = str(spectrum.charge)
        precursor = format_exactly(spectrum.precursor_mz) if spectrum.precursor_mz else ""
        self._set("precursor_mz", precursor)

    def _read_compound(self) -> None:
        keys = Identifiers._fields
        # MoNA gives some structures only as those that it computed from a molfile.
        stated = Identifiers(
            *(self._take(key) or self._others.get(f"computed_{key}", "") for key in keys)
        )
        compound = work_out_compound(stated)
        for key, value, original in zip(keys, compound.identifiers, stated, strict=True):
            self._set(key, value, original if key in compound.overruled else "")
        self.remarks += compound.remarks

    def _read_instrument(self) -> None:
        stated, fields = self._take("instrument_type"), self._others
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
        elif self._others.get("spectrum_type", "").lower() == "msn":
            self._set("ms_type", "MSn")
        elif self._is_ei:
            self._set("ms_type", "MS")
            self._remark("guessed", "MS1 for an EI spectrum")
        elif spectrum.precursor_mz:
            self._set("ms_type", "MS2")
            self._remark("guessed", "MS2 for a spectrum with a precursor")
        if spectrum.retention_time is not None:
            self._set("retention_time", f"{format_exactly(spectrum.retention_time)} sec")
        elif time := self._others.get("retention_time"):
            self._remark("missing", "unit of the retention time", shorten(time))
        for key in ("retention_index", "ccs"):
            # Libraries write 0 or -1 for an unknown one.
            if (parse_number(self._others.get(key, "")) or 0) > 0:
                self._set(key, self._take(key))
        for key in _TAGS.keys() - {*self._tagged, "retention_index", "ccs", "retention_time"}:
            self._set(key, self._take(key))
        self._splash = splash(spectrum.mz, spectrum.intensity)
        if (stated := self._take("splash")) and stated != self._splash:
            self._others.setdefault("stated_splash", stated)

    def _read_credit(self) -> None:
        wording = self._take("license") or self._fillers.license.strip()
        self._set("license", licence_in(wording) or wording, wording)
        self._set("authors", self._take("authors") or self._fillers.authors.strip())
        for key in ("copyright", "publication"):
            self._set(key, self._take(key))

    def _check(self) -> None:
        fields, spectrum = self._tagged, self._spectrum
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
        return self._others.pop(key, "").strip()

    def _set(self, key: str, value: str, stated: str = "") -> None:
        self._tagged[key] = value
        if stated and stated != value:
            self._others.setdefault(f"stated_{key}", stated)

    def _remark(self, kind: Kind, subject: str, detail: str = "") -> None:
        self.remarks.append(Remark(kind, subject, detail))


def _lines(key: str, fields: dict[str, str]) -> list[str]:
    """The values of a field: one, except for synonyms and comments."""
    text = fields.get(key, "")
    return [line.strip() for line in text.split("\n")] if key in ("synonyms", "comment") else [text]


def _field_name(key: str) -> str:
    """A key in a form that MSP and MGF can hold too."""
    name = re.sub(r"\W+", "_", key)[:70]
    return name if name[:1].isalpha() else f"field_{name}".rstrip("_")
