"""A new record's details in the words and characters that MassBank takes."""

import re

from msgspec.structs import replace

from massfed.chemistry.adduct import adduct_or_none
from massfed.editor.details import Details, Notes
from massfed.formats.fields import ion_mode
from massfed.libraries.spellings import licence_in, standard_adduct, without_conditions
from massfed.numbers import parse_number
from massfed.records.instruments import is_ei
from massfed.records.record import canonical_ms_type
from massfed.records.vocabulary import accepted_instrument_type
from massfed.text import shorten
from massfed.validation.massbank.names import accepted_classes, accepted_name
from massfed.validation.massbank.values import MAX_LENGTHS, accepted_precursor_type, length

_MAX_TITLE_NAME = MAX_LENGTHS["RECORD_TITLE"] - len("; LC-MALDI-TOFTOF; MS2")


def standardised(details: Details, notes: Notes) -> Details:
    """The details in MassBank's spellings, with ion mode and MS type inferred if they are missing.

    A value whose meaning is not plain stays, for the validator to report.
    """
    adduct = details.adduct.strip()
    adduct = standard_adduct(adduct, ion_mode(details.ion_mode)) or adduct
    ion, precursor = adduct_or_none(adduct), parse_number(details.precursor_mz)
    mode = ion_mode(details.ion_mode) or details.ion_mode or (ion.ion_mode if ion else "")
    instrument_type = accepted_instrument_type(details.instrument_type) or details.instrument_type
    stage = canonical_ms_type(details.ms_type.strip())
    if not stage and is_ei(instrument_type):
        stage = "" if precursor else "MS"
    elif not stage and precursor:
        stage = "MS2"
    publication = one_line(details.publication)
    if length(publication) > MAX_LENGTHS["PUBLICATION"]:
        notes.set_aside("Publication", publication, "is too long")
        publication = ""
    return replace(
        details,
        names=_names(details.names, notes),
        compound_class=_classes(one_line(details.compound_class), notes),
        adduct=accepted_precursor_type(adduct) or adduct,
        precursor_mz=details.precursor_mz.replace(",", "."),
        ion_mode=mode.upper(),
        ms_type=stage,
        license=licence_in(details.license) or details.license,
        publication=publication,
        instrument_type=instrument_type,
    )


def _names(given: tuple[str, ...], notes: Notes) -> tuple[str, ...]:
    """The names that MassBank takes, first one that fits into a title.

    If it takes none they all stay, for the validator to report.
    """
    names = list(dict.fromkeys(filter(None, map(one_line, given))))
    accepted = [accepted_name(without_conditions(name)) for name in names]
    if not any(accepted):
        return tuple(names)
    for name, right in zip(names, accepted, strict=True):
        if right != name:
            notes.set_aside("Name", name, _outcome(right))
    usable = dict.fromkeys(filter(None, accepted))
    return tuple(sorted(usable, key=lambda name: length(name) > _MAX_TITLE_NAME))


def _classes(given: str, notes: Notes) -> str:
    right = accepted_classes(given) if given else ""
    if right != given:
        notes.set_aside("Class", given, _outcome(right))
    return right or ""


def _outcome(right: str | None) -> str:
    return f"is written '{shorten(right)}'" if right else "has a character that MassBank refuses"


def one_line(text: str) -> str:
    """Text as one line of printable characters, so that it cannot start a field of its own."""
    text = re.sub("[\xad\u200b\ufeff]", "", text)
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
