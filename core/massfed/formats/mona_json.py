"""The JSON records of MoNA, the MassBank of North America."""

from massfed.errors import InputError
from massfed.formats.fields import Header, canonical_key
from massfed.formats.json_values import (
    Fields,
    Object,
    as_text,
    objects,
    peaks_of_lists,
    plain_fields,
)
from massfed.formats.peak_cells import MAX_TEXT_PEAKS
from massfed.spectrum import Spectrum
from massfed.text import shorten

# Records before 2016 have the last two in place of the first.
_COMPOUNDS = ("compound", "biologicalCompound", "chemicalCompound")
_TREES = ("id", "spectrum", "metaData", "annotations", "splash", "submitter", "tags", "library")
_COMPOUND_TREES = ("names", "metaData", "classification", "molFile", "tags", "computed", "id")
_BARE_NUMBERS = ("precursor_mz", "exact_mass", "ccs", "retention_index")


def is_mona(entry: Object) -> bool:
    return isinstance(entry.get("spectrum"), str) and any(
        key in entry for key in ("metaData", *_COMPOUNDS)
    )


def mona_spectrum(entry: Object) -> Spectrum:
    """The spectrum of one record. Raises InputError."""
    header = Header()
    for label, value in _fields(entry):
        header.add(label, value, None)
    pairs = [pair.split(":") for pair in entry["spectrum"].split(maxsplit=MAX_TEXT_PEAKS)]
    for pair in pairs[:MAX_TEXT_PEAKS]:
        if len(pair) != 2:
            cause = f"expected m/z:intensity but found '{shorten(':'.join(pair))}'"
            raise InputError(cause, field="spectrum")
    return header.spectrum(*peaks_of_lists([p[0] for p in pairs], [p[-1] for p in pairs]))


def _fields(entry: Object) -> Fields:
    yield "accession", as_text(entry.get("id"))
    compounds = [each for key in _COMPOUNDS for each in objects(entry.get(key))]
    for number, compound in enumerate(compounds, 1):
        # A second compound is the derivative that was measured.
        prefix = f"compound {number} " if number > 1 else ""
        yield from ((prefix + label, value) for label, value in _compound_fields(compound))
    yield from _named_values(entry.get("metaData"))
    splash = entry.get("splash")
    yield "splash", as_text(splash.get("splash") if isinstance(splash, dict) else splash)
    yield "tags", _tags(entry)
    for person in objects(entry.get("submitter")):
        # As in MoNA's own MSP, the submitter's address is left out.
        yield "submitter", as_text([person.get("firstName"), person.get("lastName")], " ")
        yield "submitter institution", as_text(person.get("institution"))
    for library in objects(entry.get("library")):
        for label, value in plain_fields(library, "tag", "id"):
            yield f"library {label}".removesuffix(" library"), value
    yield from plain_fields(entry, *_TREES, *_COMPOUNDS)


def _compound_fields(compound: Object) -> Fields:
    names = sorted(objects(compound.get("names")), key=lambda name: bool(name.get("computed")))
    for position, name in enumerate(names):
        yield "synonyms" if position else "name", as_text(name.get("name"))
    fields = [*plain_fields(compound, *_COMPOUND_TREES), *_named_values(compound.get("metaData"))]
    yield from fields
    if not any(value and label.lower().endswith(("smiles", "inchi")) for label, value in fields):
        yield "molfile", as_text(compound.get("molFile"))
    yield "compound tags", _tags(compound)
    levels: dict[str, list[str]] = {}
    for level in objects(compound.get("classification")):
        levels.setdefault(as_text(level.get("name")), []).append(as_text(level.get("value")))
    for level_name, values in levels.items():
        yield f"classification {level_name}", "; ".join(values)


def _named_values(values: object) -> Fields:
    """The fields of a `metaData` list. What MoNA computed is labelled so, as in its MSP."""
    for each in objects(values):
        if each.get("category") == "annotation":
            continue
        label, value = as_text(each.get("name"))[:100], as_text(each.get("value"))
        unit = as_text(each.get("unit"))
        if value and not value.endswith(unit) and canonical_key(label) not in _BARE_NUMBERS:
            value = f"{value} {unit}"
        is_structure = canonical_key(label) in ("smiles", "inchi", "inchikey", "formula")
        yield f"computed {label}" if each.get("computed") and is_structure else label, value


def _tags(holder: Object) -> str:
    return as_text([tag.get("text") for tag in objects(holder.get("tags"))])
