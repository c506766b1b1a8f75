"""The parameters of massbank.eu as massfed's queries."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from multidict import MultiMapping

from massfed.api.filters import MAX_LIMIT
from massfed.api.parsing import parse_fields
from massfed.api.record_search import RecordQuery
from massfed.api.spectrum_search import SpectrumQuery
from massfed.errors import InputError
from massfed.spectrum import BASE_PEAK
from massfed.text import shorten

_FILTER_LISTS = {
    "contributor": "libraries",
    "instrument_type": "instrument_types",
    "ms_type": "ms_types",
}
_VALUE_LISTS = {"peaks": "peaks", "neutral_loss": "neutral_losses"}
_CRITERIA = {
    "splash": "splash",
    "formula": "formula",
    "inchi": "inchi",
    "inchi_key": "inchikey",
    "compound_name": "name",
    "compound_class": "compound_class",
    "exact_mass": "exact_mass",
    "substructure": "substructure",
}
_SETTINGS = {"mass_tolerance": "tolerance", "intensity": "min_intensity"}
_OTHERS = ("ion_mode", "peak_list", "peak_list_threshold", "reference_spectra_list")
_KNOWN = {*_FILTER_LISTS, *_VALUE_LISTS, *_CRITERIA, *_SETTINGS, *_OTHERS}
_PAGING = {"limit", "offset", "page", "pageSize", "page_size", "size"}
"""Clients send these, and massbank.eu ignores them."""
_THEIR_NAMES = {ours: theirs for theirs, ours in (_VALUE_LISTS | _CRITERIA | _SETTINGS).items()}


class Search(NamedTuple):
    """A massbank.eu request as a record query and, if it has a peak list, a spectrum query.

    Both are strict, as the answers of massbank.eu cannot say what is missing.
    """

    records: RecordQuery
    has_criteria: bool
    spectrum: SpectrumQuery | None
    references: list[str]


def read_parameters(parameters: MultiMapping[str]) -> Search:
    """Translate the parameters of a massbank.eu request.

    Raises InputError, naming the parameter as the client did.
    """
    for name in parameters:
        if name not in _KNOWN and name not in _PAGING:
            known = ", ".join(sorted(_KNOWN))
            raise InputError(f"unknown parameter; they are {known}", field=shorten(name))

    def values(name: str) -> list[str]:
        listed = ",".join(parameters.getall(name, [])).split(",")
        return [value.strip() for value in listed if value.strip()]

    def texts(names: dict[str, str]) -> dict[str, Any]:
        given = {ours: parameters.get(theirs, "").strip() for theirs, ours in names.items()}
        return {name: text for name, text in given.items() if text}

    filters: dict[str, Any] = {ours: values(theirs) for theirs, ours in _FILTER_LISTS.items()}
    if (ion_modes := {mode.lower() for mode in values("ion_mode")}) != {"positive", "negative"}:
        filters["ion_mode"] = ",".join(sorted(ion_modes)) or None
    shared = {"filters": filters, "limit": MAX_LIMIT, "strict": True}
    criteria = texts(_CRITERIA)
    criteria |= {ours: values(theirs) for theirs, ours in _VALUE_LISTS.items() if values(theirs)}
    with _named(_THEIR_NAMES):
        fields = shared | {"min_intensity": 50} | texts(_SETTINGS) | criteria
        # Its schema allows 1000, which can only mean the base peak.
        if fields["min_intensity"] == "1000":
            fields["min_intensity"] = BASE_PEAK
        records = parse_fields(RecordQuery, fields, from_text=True)

    spectrum = None
    if peaks := [pair.split(";") for pair in values("peak_list")]:
        threshold = parameters.get("peak_list_threshold") or 0.8
        plain_cosine = {"score": "cosine", "tolerance": 0.1, "cutoff": 0, "min_score": threshold}
        with _named({"peaks": "peak_list", "min_score": "peak_list_threshold"}):
            fields = shared | plain_cosine | {"peaks": peaks}
            spectrum = parse_fields(SpectrumQuery, fields, from_text=True)
            spectrum.check(spectrum.spectrum())
    return Search(records, bool(criteria), spectrum, values("reference_spectra_list"))


@contextmanager
def _named(their_names: dict[str, str]) -> Iterator[None]:
    """Make an InputError from the block name its field as massbank.eu does."""
    try:
        yield
    except InputError as error:
        name = (error.field or "").removeprefix("filters.").partition("[")[0]
        raise InputError(error.cause, field=their_names.get(name, name) or None) from None
