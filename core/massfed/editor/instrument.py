"""The instrument of a new record: what its spectrum's file says, and what the lab's details add."""

import re
from typing import NamedTuple

from massfed.formats.detection import RUN_FORMATS
from massfed.records import instruments
from massfed.records.vocabulary import accepted_instrument_type
from massfed.spectrum import Spectrum

# The terms of runs, which name each source and analyser in full.
_SOURCES = {
    "atmospheric pressure chemical": "APCI",
    "atmospheric pressure photo": "APPI",
    "matrix-assisted": "MALDI",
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


class TypeParts(NamedTuple):
    """The parts of an instrument type such as `LC-ESI-QTOF`. An unknown one is empty."""

    separation: str = ""
    source: str = ""
    analysers: str = ""

    @classmethod
    def of(cls, instrument_type: str | None) -> "TypeParts":
        """The parts of a whole type. All are empty for any other text."""
        words = (accepted_instrument_type(instrument_type or "") or "").split("-")
        return cls(*["", "", *words][-3:])

    @property
    def text(self) -> str:
        """The type. Empty unless source and analysers are known."""
        return "-".join(filter(None, self)) if self.source and self.analysers else ""

    def has_other_analyser(self, other: "TypeParts") -> bool:
        """Whether both name the analyser that records the spectrum, and differ in it."""
        last = {re.sub(".*?(TOF|FT|IT|.)$", r"\1", each.analysers) for each in (self, other)}
        return len(last - {""}) > 1

    def filled_from(self, other: "TypeParts") -> "TypeParts":
        """These parts, with what another type adds. It adds nothing if its analyser is another."""
        if self.has_other_analyser(other):
            return self
        source = self.source or other.source
        separation = self.separation or (other.separation if source == other.source else "")
        return TypeParts(separation, source, other.analysers or self.analysers)


def stated_parts(spectrum: Spectrum) -> TypeParts:
    """As much of the instrument type as a spectrum's file says, in whatever words.

    Put a run's `analyzers` into the spectrum's metadata to get `QTOF` and not just `TOF`.
    """
    fields = spectrum.metadata
    if fields.get("format") in RUN_FORMATS:
        return TypeParts("", ionization(spectrum), _configured_analysers(spectrum))
    names = [fields.get(key, "") for key in ("instrument_type", "instrument", "analyzer")]
    sources = (fields.get("ionization", ""), ionization(spectrum))
    if whole := instruments.massbank_instrument_type(*names, *sources):
        return TypeParts.of(whole)
    source = sources[1] or _accepted(instruments.ionization(*names))
    return TypeParts("", source, instruments.analysers(*names) or "")


def described_instrument(spectrum: Spectrum) -> str:
    """A library entry's words for an instrument that it does not name, as `Thermo orbitrap`."""
    fields = spectrum.metadata
    kind = fields.get("analyzer") or fields.get("instrument_type")
    if not kind or fields.get("format") in RUN_FORMATS:
        return ""
    return f"{fields.get('ms_manufacturer') or fields.get('manufacturer', '')} {kind}".strip()


def ionization(spectrum: Spectrum) -> str:
    """The abbreviation of a spectrum's ion source: `ESI` for `electrospray ionization`.

    Empty if the file names no known source.
    """
    stated = spectrum.metadata.get("ionization", "")
    return _accepted(instruments.ionization(stated)) or _abbreviation(stated, _SOURCES)


def _accepted(source: str | None) -> str:
    return "SI" if source == "SIMS" else source or ""


def _configured_analysers(spectrum: Spectrum) -> str:
    """The analysers of a run's scan, such as `QTOF`. Empty if they are not all known."""
    last = spectrum.metadata.get("analyzer", "")
    chain = spectrum.metadata.get("analyzers", "").split("; ")
    names = chain if chain[-1] == last else [last]
    letters = "".join(_abbreviation(name, _ANALYSERS) or "?" for name in names)
    # The middle quadrupole of three is the collision cell. One alone records no product ions,
    # so the file has left an analyser out.
    letters = letters.replace("QQQ", "QQ").replace("QQTOF", "QTOF")
    return "" if "?" in letters or (letters == "Q" and (spectrum.ms_level or 1) > 1) else letters


def _abbreviation(name: str, table: dict[str, str]) -> str:
    return next((short for words, short in table.items() if words in name.lower()), "")
