"""Joining what was typed, what a spectrum's file says, and what the lab's profile remembers."""

import re

from msgspec.structs import replace

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.annotation import gives_radicals
from massfed.editor.details import Details, Notes, stated_details
from massfed.editor.instrument import TypeParts, described_instrument, stated_parts
from massfed.editor.profile import LabProfile
from massfed.spectrum import Spectrum
from massfed.text import shorten

_PUBLIC_ID = re.compile(r"CCMSLIB\d+|MassSpecGymID\d+|MoNA_?\d+|MSBNK-(\w+)-\w+", re.IGNORECASE)
_PUBLIC_PAGE = re.compile(r"massbank\.(?:eu|jp|us)|mzcloud\.org|gnps\d?\.\w+|mona\.fiehnlab")
_NEEDED = ("authors", "license", "instrument", "instrument_type")
_COPYRIGHT_WORDS = re.compile(r"(?i)\bcopyright\b|\(c\)|\bby\b|\d+")


def joined_details(
    spectrum: Spectrum, typed: Details, lab: LabProfile, typed_wins: bool, notes: Notes
) -> Details:
    """Each field from `typed` or the file, else from `lab` unless the entry is someone else's."""
    stated = stated_details(spectrum, typed.ion_mode, notes)
    said = stated_parts(spectrum)
    forced, offered = (typed, Details()) if typed_wins else (Details(), typed)
    gaps_only = replace(offered, instrument="", instrument_type="")
    details = forced.filled_from(stated.filled_from(gaps_only))
    if said.has_other_analyser(TypeParts.of(forced.instrument_type)):
        message = f"the file's analyser is {said.analysers}, not that of {forced.instrument_type}"
        notes.warn("other-source", message)

    origin = _other_origin(spectrum, stated, lab, forced)
    own = LabProfile() if origin else lab
    details = _with_instrument(details, spectrum, said, offered, own, notes)
    has_other_terms = stated.license not in ("", lab.license)
    if origin and (forced.authors or forced.license):
        notes.warn("other-source", f"{origin}, but gets the authors or licence that were typed")
    elif origin and any(getattr(lab, n) and not getattr(details, n) for n in _NEEDED):
        message = f"{origin}, so the lab's remembered details are not used"
        notes.warn("other-source", message, "Give what it lacks as options, with another --profile")
    elif has_other_terms and own.authors and not details.authors:
        message = "the entry states another licence than the lab's, but gets the remembered authors"
        notes.warn("other-source", message)
    if details.authors not in ("", stated.authors, lab.authors):
        return details
    rights = "" if has_other_terms else own.copyright
    return details.filled_from(Details(authors=own.authors, license=own.license, copyright=rights))


def _other_origin(spectrum: Spectrum, stated: Details, lab: LabProfile, forced: Details) -> str:
    """What shows that an entry is someone else's. Empty if nothing does."""
    fields = spectrum.metadata
    if stated.authors:
        ours = _words(lab.authors or forced.authors)
        leader = _words(fields.get("pi", ""))
        is_own = _words(stated.authors) <= ours or (bool(leader) and leader <= ours)
        return "" if is_own else f"the entry is by {shorten(stated.authors)}"
    holder = _words(_COPYRIGHT_WORDS.sub(" ", stated.copyright))
    if not holder <= _words(f"{lab.authors} {lab.copyright} {forced.authors} {forced.copyright}"):
        return f"the entry's copyright is '{shorten(stated.copyright)}'"
    found = _PUBLIC_ID.fullmatch(fields.get("accession", ""))
    if found and found[1] != lab.contributor:
        return f"the entry is {shorten(found[0])} of a public library"
    pages = (text for key, text in fields.items() if key.endswith(("url", "link")))
    page = next(filter(None, map(_PUBLIC_PAGE.search, pages)), None)
    return f"the entry is from {page[0]}" if page else ""


def _with_instrument(
    details: Details,
    spectrum: Spectrum,
    said: TypeParts,
    offered: Details,
    lab: LabProfile,
    notes: Notes,
) -> Details:
    """Fill in instrument and type. What the file says of them wins over `offered` and `lab`."""
    said = TypeParts.of(details.instrument_type) if details.instrument_type else said
    given, remembered = (TypeParts.of(each.instrument_type) for each in (offered, lab))
    candidates = ((offered.instrument, given), (lab.instrument, remembered))
    fitting = (name for name, parts in candidates if name and not said.has_other_analyser(parts))
    name = details.instrument or next(fitting, "") or described_instrument(spectrum)
    if details.instrument_type:
        return replace(details, instrument=name)

    # The remembered type belongs to the remembered instrument.
    one, other = _words(name), _words(lab.instrument)
    is_the_labs = one <= other or other <= one
    parts = said.filled_from(given if given.text or not is_the_labs else remembered)
    if parts.analysers and not parts.source:
        parts = parts._replace(source=_likely_source(details, given, remembered))
        if parts.source:
            notes.comments.append(f"The source states no ionisation; {parts.source} is assumed")
            message = f"the file names no ion source, so {parts.source} is assumed"
            notes.warn("assumed", message, "State the ionisation in the file if it was another")
    return replace(details, instrument=name, instrument_type=parts.text)


def _likely_source(details: Details, given: TypeParts, remembered: TypeParts) -> str:
    """The lab's ion source, for a spectrum from another of its instruments. Empty if unknown."""
    source = given.source or remembered.source
    adduct = adduct_or_none(details.adduct)
    # EI adds and removes no protons or metals.
    return "ESI" if gives_radicals(source) and adduct and adduct.change else source


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.casefold()))
