"""What goes into a record besides its peaks, and how much of it a spectrum's file already says."""

import re

import msgspec

from massfed.formats.fields import ion_mode
from massfed.libraries.spellings import licence_in, split_adduct, standard_adduct, stated_text
from massfed.numbers import format_number
from massfed.records.vocabulary import accepted_instrument_type
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed.validation.codes import finding
from massfed.validation.findings import Finding
from massfed.validation.massbank.values import accepted_precursor_type

_CREDITED = ("data_collector", "datacollector", "pi")
"""How GNPS and MZmine name an entry's authors."""
_SCAN_TITLE = re.compile(r"\.\d+\.\d+\.|\b(scan|index|cycle)\s*[=:#]|File:", re.IGNORECASE)


class Details(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The fields of a record that a user can fill in, as typed. An empty one is unknown."""

    names: tuple[str, ...] = ()
    structure: str = ""
    """SMILES, InChI or a molfile."""
    formula: str = ""
    """Needed only without a structure."""
    compound_class: str = ""
    adduct: str = ""
    precursor_mz: str = ""
    ion_mode: str = ""
    ms_type: str = ""
    collision_energy: str = ""
    retention_time: str = ""
    """The time with its unit, such as `5.2 min`."""
    authors: str = ""
    license: str = ""
    copyright: str = ""
    publication: str = ""
    instrument: str = ""
    instrument_type: str = ""
    comments: tuple[str, ...] = ()

    def filled_from(self, other: "Details") -> "Details":
        """A copy with each empty field taken from `other`. The comments of both are kept."""
        own = {name: value for name, value in msgspec.structs.asdict(self).items() if value}
        return msgspec.structs.replace(other, **own | {"comments": self.comments + other.comments})


class Notes:
    """What making a record changed or assumed: comments for the record, warnings for its maker."""

    def __init__(self) -> None:
        self.comments: list[str] = []
        self.warnings: list[Finding] = []

    def warn(self, code: str, message: str, remedy: str | None = None) -> None:
        self.warnings.append(finding(code, message, None, None, None, remedy))

    def set_aside(self, subject: str, original: str, outcome: str) -> None:
        """Keep a value that cannot stand in its field as a comment, and say so."""
        self.comments.append(f"{subject} as given: {original}")
        self.warn("respelt", f"{subject} '{shorten(original)}' {outcome}")


def stated_details(spectrum: Spectrum, typed_mode: str = "", notes: Notes | None = None) -> Details:
    """What the spectrum's file says, in a record's terms. The structure is left in the metadata.

    `typed_mode` signs an adduct that has no sign. An unreadable adduct goes to `notes`.
    """
    fields = spectrum.metadata
    name, adduct = spectrum.name or "", stated_text(fields.get("adduct"))
    if name == fields.get("title") and _SCAN_TITLE.search(name):
        name = ""
    name, in_name = split_adduct(name if stated_text(name) else "", adduct)
    written = adduct or in_name
    standard = standard_adduct(written, spectrum.ion_mode or ion_mode(typed_mode))
    adduct = accepted_precursor_type(standard or written) or ""
    if notes and written and not adduct:
        notes.set_aside("Adduct", written, "is not one that MassBank can read")
    # NIST hides fields of its own among the synonyms, behind `$:`.
    synonyms = [each for each in fields.get("synonyms", "").splitlines() if each[:2] != "$:"]
    comments = fields.get("comment", "").splitlines()
    if spectrum.id and not spectrum.id.startswith("index=") and spectrum.id != name:
        comments.append(f"Source spectrum: {spectrum.id}")
    if time := fields.get("retention_time"):
        comments.append(f"Retention time, without a unit in the source: {time}")
    credited = dict.fromkeys(filter(None, (stated_text(fields.get(key)) for key in _CREDITED)))
    licence = fields.get("license", "")
    if licence_in(licence) and re.search(r"\d\.\d", licence):
        # MassBank's spellings have no version.
        comments.append(f"Licence as given: {licence}")
    # Some libraries give the type as the instrument.
    types = (fields.get(key, "") for key in ("instrument_type", "instrument"))
    level, seconds = spectrum.ms_level, spectrum.retention_time
    return Details(
        names=tuple(filter(None, (name, *synonyms))),
        compound_class=fields.get("compound_class", ""),
        adduct=adduct,
        precursor_mz=format_number(spectrum.precursor_mz) if spectrum.precursor_mz else "",
        ion_mode=spectrum.ion_mode or "",
        ms_type="" if not level else f"MS{level}" if level <= 5 else "MSn",
        collision_energy=fields.get("collision_energy", ""),
        retention_time=f"{format_number(seconds / 60, 4)} min" if seconds else "",
        authors=fields.get("authors") or ", ".join(credited),
        license=licence_in(licence) or licence,
        copyright=fields.get("copyright", ""),
        publication=fields.get("publication", ""),
        instrument=fields.get("instrument", ""),
        instrument_type=next(filter(None, map(accepted_instrument_type, types)), ""),
        comments=tuple(comments),
    )
