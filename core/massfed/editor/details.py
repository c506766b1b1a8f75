"""What goes into a record besides its peaks, and how much of it a spectrum's file already says."""

import re

import msgspec

from massfed.chemistry.adduct import adduct_or_none
from massfed.numbers import format_number
from massfed.records.vocabulary import IONIZATIONS, standard_instrument_type
from massfed.spectrum import Spectrum

_SOURCES = {
    "electrospray": "ESI",
    "nanospray": "ESI",
    "atmospheric pressure chemical": "APCI",
    "atmospheric pressure photo": "APPI",
    "matrix-assisted": "MALDI",
    "electron ionization": "EI",
    "chemical ionization": "CI",
    "fast atom": "FAB",
    "field desorption": "FD",
    "field ionization": "FI",
}
_ANALYSERS = {
    "orbitrap": "FT",
    "fourier": "FT",
    "time-of-flight": "TOF",
    "ion trap": "IT",
    "quadrupole": "Q",
    "magnetic": "B",
    "electrostatic": "E",
}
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


def stated_details(spectrum: Spectrum) -> Details:
    """What the spectrum's file says, in a record's terms. The structure is left in the metadata."""
    fields = spectrum.metadata
    name, adduct = spectrum.name or "", fields.get("adduct", "")
    if name == fields.get("title") and _SCAN_TITLE.search(name):
        name = ""
    # GNPS puts the adduct at the end of the name.
    rest, _, last = name.rpartition(" ")
    if rest and not adduct and re.match(r"\[?\d?M[+\]-]", last) and adduct_or_none(last):
        name, adduct = rest, last
    # NIST hides fields of its own among the synonyms, behind `$:`.
    synonyms = [each for each in fields.get("synonyms", "").splitlines() if each[:2] != "$:"]
    comments = fields.get("comment", "").splitlines()
    if spectrum.id and not spectrum.id.startswith("index=") and spectrum.id != name:
        comments.append(f"Source spectrum: {spectrum.id}")
    if time := fields.get("retention_time"):
        comments.append(f"Retention time, without a unit in the source: {time}")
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
        authors=fields.get("authors", ""),
        license=fields.get("license", ""),
        copyright=fields.get("copyright", ""),
        publication=fields.get("publication", ""),
        instrument=fields.get("instrument", ""),
        instrument_type=standard_instrument_type(fields.get("instrument_type", "")) or "",
        comments=tuple(comments),
    )


def ionization(spectrum: Spectrum) -> str:
    """The abbreviation of a spectrum's ion source: `ESI` for `electrospray ionization`.

    Empty if the file names no known source.
    """
    stated = spectrum.metadata.get("ionization", "")
    return stated.upper() if stated.upper() in IONIZATIONS else _abbreviation(stated, _SOURCES)


def configured_instrument_type(spectrum: Spectrum) -> str:
    """The instrument type, such as `ESI-QTOF`, of a run's source and analysers. Empty if unknown.

    No file says what the separation was. Put the run's `analyzers` into the spectrum's metadata to
    get `QTOF` and not just `TOF`.
    """
    last = spectrum.metadata.get("analyzer", "")
    chain = spectrum.metadata.get("analyzers", "").split("; ")
    names = chain if chain[-1] == last else [last]
    letters = "".join(_abbreviation(name, _ANALYSERS) or "?" for name in names)
    # The middle quadrupole of three is the collision cell. One alone records no product ions,
    # so the file has left an analyser out.
    letters = letters.replace("QQQ", "QQ").replace("QQTOF", "QTOF")
    if letters == "Q" and (spectrum.ms_level or 1) > 1:
        return ""
    return standard_instrument_type(f"{ionization(spectrum)}-{letters}") or ""


def _abbreviation(name: str, table: dict[str, str]) -> str:
    return next((short for words, short in table.items() if words in name.lower()), "")
