"""Spectra as JSON: writing massfed's own list, and reading that or another program's."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, TextIO

import msgspec
from msgspec import Meta

from massfed.errors import InputError
from massfed.formats.fields import Header
from massfed.formats.json_libraries import foreign_spectrum
from massfed.formats.json_stream import JsonStream
from massfed.formats.json_values import as_json, as_text, peaks_of_pairs, plain_fields
from massfed.formats.read_log import ReadLog
from massfed.spectrum import MAX_MZ, IonMode, Spectrum
from massfed.text import shorten

_WRAPPERS = ("spectra", "content", "data")


class _Entry(msgspec.Struct, kw_only=True):
    """One spectrum as the JSON holds it."""

    id: str | None = None
    name: str | None = None
    ms_level: Annotated[int, Meta(ge=1)] | None = None
    precursor_mz: Annotated[float, Meta(gt=0, le=MAX_MZ)] | None = None
    charge: Annotated[int, Meta(ge=1)] | None = None
    ion_mode: IonMode | None = None
    retention_time: Annotated[float, Meta(ge=-1e12, le=1e12)] | None = None
    peaks: list[tuple[float, float]]


_OWN_KEYS = frozenset(_Entry.__struct_fields__)


def write_json(out: TextIO, spectra: Iterable[Spectrum]) -> None:
    """Write spectra as a JSON list, one spectrum a line."""
    before = "["
    for spectrum in spectra:
        entry = {field: getattr(spectrum, field) for field in _Entry.__struct_fields__}
        out.write(f"{before}\n{msgspec.json.encode(entry).decode()}")
        before = ","
    out.write("[]\n" if before == "[" else "\n]\n")


def read_json(texts: Iterable[str], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra of JSON lists, lines or lone objects. Damaged ones go to the log."""
    stream = JsonStream(texts)
    while stream.peek():
        for item in stream.items("]" if stream.take("[") else "", log):
            entries = _unwrapped(item.value)
            for number, entry in enumerate(entries, 1):
                is_alone = entry is item.value
                with log.skipping(item.line, item.field if is_alone else f"entry {number}"):
                    spectrum = _spectrum(entry, log)
                    spectrum.line = item.line if item.starts_line and is_alone else None
                    yield spectrum


def _unwrapped(value: Any) -> list[Any]:
    """The entries of a wrapper such as `{"spectra": [...]}`, or else the value itself."""
    if isinstance(value, dict) and "peaks" not in value:
        for key in _WRAPPERS:
            if isinstance(entries := value.get(key), list) and entries:
                return entries
    return [value]


def _spectrum(entry: Any, log: ReadLog) -> Spectrum:
    if not isinstance(entry, dict):
        raise InputError(f"expected a JSON object but found '{shorten(as_json(entry))}'")
    # Other programs use some of the same keys, but count time in other units.
    if "peaks" not in entry or not (entry.keys() <= _OWN_KEYS or entry.keys() >= _OWN_KEYS):
        return foreign_spectrum(entry, log)
    texts = {key: as_text(entry[key]) for key in ("id", "name") if isinstance(entry.get(key), str)}
    try:
        fields = msgspec.structs.asdict(msgspec.convert(entry | texts, _Entry))
    except (msgspec.ValidationError, UnicodeError) as error:
        cause = f"not a spectrum as `massfed convert --to json` writes it: {error}"
        raise InputError(cause) from None
    peaks = peaks_of_pairs(fields.pop("peaks"))
    header = Header()
    for label, value in plain_fields(entry, *_OWN_KEYS):
        header.add(label, value, None)
    return Spectrum(*peaks, **fields, metadata=header.values)
