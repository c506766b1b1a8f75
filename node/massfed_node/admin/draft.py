"""The editor's form as a record in the making."""

import hashlib
from itertools import chain
from typing import NamedTuple

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.formula import Formula
from massfed.editor.builder import BuiltRecord, build_record
from massfed.editor.compound import Compound, derive_compound
from massfed.editor.details import Details, stated_details
from massfed.editor.numbering import issued_accessions, next_accession
from massfed.editor.profile import LAB_FIELDS, LabProfile
from massfed.editor.scans import likely_scans, mislabelling
from massfed.errors import InputError
from massfed.formats.fields import ion_mode
from massfed.formats.reading import parse_spectra
from massfed.numbers import parse_number
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed_node.admin.forms import Form, whole_number
from massfed_node.admin.scan_file import ScanFile
from massfed_node.store.accessions import taken_accessions
from massfed_node.store.store import Store

MAX_PEAKS = 100_000
MAX_FIELD = 5000

FIELD_LABELS = {
    "peaks": "Peaks",
    "file": "File",
    "scan_words": "Find a scan",
    "names": "Name",
    "structure": "Structure",
    "formula": "Formula",
    "compound_class": "Compound class",
    "precursor_mz": "Precursor m/z",
    "adduct": "Adduct",
    "ion_mode": "Ion mode",
    "ms_type": "MS type",
    "collision_energy": "Collision energy",
    "retention_time": "Retention time",
    "publication": "Publication",
    "comments": "Comments",
    "contributor": "Short name of the lab",
    "authors": "Authors",
    "license": "Licence",
    "copyright": "Copyright",
    "instrument": "Instrument",
    "instrument_type": "Instrument type",
}
"""In the order of the page."""
_LISTS = ("names", "comments")
_COMPARED = (*LAB_FIELDS, "names", "precursor_mz", "adduct", "collision_energy", "retention_time")
"""The fields under which the file's own value shows, if another is typed."""
_FIELD_OF_CODE = {
    "structure": "structure",
    "formula": "formula",
    "formula-mismatch": "formula",
    "adduct": "adduct",
    "massbank-adduct": "adduct",
    "massbank-name": "names",
    "massbank-structure": "structure",
    "instrument-type": "instrument_type",
    "license": "license",
    "number": "precursor_mz",
}


class Note(NamedTuple):
    """A line under a field."""

    text: str
    offer: str = ""
    """A value that one click puts into the field."""
    is_fault: bool = False


class Draft:
    """The record that the editor's form describes so far, with what it lacks and its faults.

    What is in a field wins over the spectrum's file. Faults are kept, not raised.
    """

    def __init__(self, store: Store, form: Form, file: ScanFile | None) -> None:
        self.form = form
        self.faults: dict[str, str] = {}
        """By field."""
        self.typed = self._details()
        self.spectrum = self._spectrum(file)
        spectrum = self.spectrum or Spectrum.from_peaks([])
        self.compound: Compound = derive_compound(
            self.typed.structure, self.typed.formula, spectrum.metadata
        )
        self.contributor = self._contributor()
        taken = chain(taken_accessions(store), issued_accessions())
        self.accession = next_accession(self.contributor or "MyLab", taken)
        self.built: BuiltRecord = build_record(spectrum, self.typed, LabProfile(), self.accession)
        lacks = self.built.lacks + ["contributor"] * (not self.contributor)
        self.lacks = [name for name in FIELD_LABELS if name in lacks]
        for found in self.built.problems:
            if found.severity == "error" and found.code in _FIELD_OF_CODE:
                self.faults.setdefault(_FIELD_OF_CODE[found.code], found.message)
        self.doubt = mislabelling(spectrum, self.typed)
        """Why the spectrum seems to be another compound's. The user may overrule that."""

    @property
    def is_doubted(self) -> bool:
        return bool(self.doubt) and self.form["overruled"] != self.doubt_key

    @property
    def is_ready(self) -> bool:
        return self.built.is_valid and not (self.lacks or self.faults or self.is_doubted)

    @property
    def identity(self) -> str:
        """The typed compound's InChIKey or else formula, by which the page notices a new one."""
        typed = self.typed_formula and derive_compound(self.typed.structure, self.typed.formula, {})
        return (typed.inchikey or typed.stated_formula) if typed else ""

    @property
    def doubt_key(self) -> str:
        """A hash of the doubt, spectrum and compound, so that overruling covers only this case."""
        about = [self.doubt, self.identity, *(self.form[n] for n in ("file", "scan", "peaks"))]
        return hashlib.sha256(repr(about).encode()).hexdigest()[:16]

    @property
    def typed_formula(self) -> Formula | None:
        """The compound's formula, if the user typed it or a structure.

        One that the chosen spectrum's file states is left out, as it would hide the other spectra.
        """
        return self.compound.formula if self.typed.structure or self.typed.formula else None

    def notes(self) -> dict[str, Note]:
        """By field, the line to show under it: a fault, a value's source or a suggestion."""
        stated = stated_details(self.spectrum) if self.spectrum else Details()
        notes = {}
        for name in Details.__struct_fields__:
            typed, used, filed = (
                getattr(d, name) for d in (self.typed, self.built.details, stated)
            )
            if name in _LISTS:
                typed, used, filed = ("; ".join(each) for each in (typed, used, filed))
            if name == "names" and used and not typed and filed not in ("", used):
                given, written = shorten(filed, 200), shorten(used, 200)
                notes[name] = Note(f"From the file: {given}, written as {written}")
            elif used and not typed:
                notes[name] = Note(
                    f"{'From the file' if filed else 'Derived'}: {shorten(used, 200)}"
                )
            elif name in _COMPARED and filed and filed != typed:
                offer = "\n".join(stated.names) if name == "names" else filed
                notes[name] = Note(f"The file says: {shorten(filed, 200)}", offer)
        notes |= self._ion_offers()
        return notes | {name: Note(text, is_fault=True) for name, text in self.faults.items()}

    def _ion_offers(self) -> dict[str, Note]:
        """Suggest the adduct that fits the precursor, or the reverse. Only the user fills it in."""
        used, formula = self.built.details, self.compound.formula
        precursor, adduct = parse_number(used.precursor_mz), adduct_or_none(used.adduct)
        if formula and precursor and not used.adduct:
            probe = Spectrum.from_peaks(
                [], precursor_mz=precursor, ion_mode=ion_mode(used.ion_mode)
            )
            for _, name in likely_scans([probe], formula, 1):
                return {"adduct": Note(f"The precursor fits {name}", name)}
        ion = adduct.ion(formula) if formula and adduct else None
        if ion and not used.precursor_mz and used.ms_type != "MS":
            return {"precursor_mz": Note(f"Calculated: {ion.mz:.4f}", f"{ion.mz:.4f}")}
        return {}

    def _details(self) -> Details:
        """The form's fields as typed. One that is too long becomes empty, and a fault."""
        # A molfile may begin with an empty line.
        structure = self.form["structure"] if self.form["structure"].strip() else ""
        texts = {n: self.form[n].strip() for n in Details.__struct_fields__ if n != "structure"}
        for name in [name for name, text in texts.items() if len(text) > MAX_FIELD]:
            self.faults[name], texts[name] = f"at most {MAX_FIELD:,} characters", ""
        names, comments = (tuple(texts.pop(name).splitlines()) for name in _LISTS)
        return Details(structure=structure, names=names, comments=comments, **texts)

    def _spectrum(self, file: ScanFile | None) -> Spectrum | None:
        """The chosen scan of the file, or the pasted peaks. None if missing or faulty."""
        try:
            spectrum = file.spectrum(whole_number(self.form["scan"])) if file else self._pasted()
            if spectrum and len(spectrum.mz) > MAX_PEAKS:
                raise InputError(f"the spectrum has more than {MAX_PEAKS:,} peaks")
        except InputError as error:
            self.faults["file" if file else "peaks"] = str(error)
            return None
        return spectrum

    def _pasted(self) -> Spectrum | None:
        spectra = parse_spectra(self.form["peaks"]) if self.form["peaks"].strip() else []
        if len(spectra) > 1:
            raise InputError(f"these are {len(spectra):,} spectra; paste one, or open their file")
        return next(iter(spectra), None)

    def _contributor(self) -> str:
        try:
            return LabProfile().updated(contributor=self.form["contributor"]).contributor
        except InputError as error:
            self.faults["contributor"] = error.cause
            return ""
