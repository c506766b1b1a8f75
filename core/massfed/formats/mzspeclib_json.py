"""The JSON form of mzSpecLib, whose spectra PROXI servers also answer with."""

import json
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import Any

from massfed.errors import InputError
from massfed.formats.json_stream import Item, JsonStream
from massfed.formats.json_values import Object, as_json, as_text, objects, peaks_of_lists
from massfed.formats.mzspeclib_attributes import Attribute, Library
from massfed.formats.read_log import ReadLog
from massfed.formats.temporary_copy import copy_within_limit
from massfed.spectrum import Spectrum

_SETS = "_attribute_sets"
_NEEDED_FIRST = frozenset({"attributes", f"spectrum{_SETS}", f"analyte{_SETS}"})
_IN_MEMORY_BYTES = 2**22
_KEYS = ("accession", "name", "value", "value_accession", "cv_param_group")


def read_mzspeclib_json(texts: Iterable[str], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra of a library. Damaged ones go to the log.

    Writers that sort their keys put the attribute sets last. The spectra then wait in a temporary
    file.
    """
    stream, library = JsonStream(texts), Library()
    missing = set(_NEEDED_FIRST)
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as waiting:
        stream.expect("{")
        while not stream.take("}"):
            key = as_text(stream.value())
            stream.expect(":")
            if key == "spectra":
                stream.expect("[")
                items = stream.items("]", log)
                if missing:
                    lines = (f"{as_json(item)}\n".encode() for item in items)
                    copy_within_limit(lines, waiting, "use the library's text form")
                else:
                    yield from _spectra(items, library, log)
            else:
                _describe(library, key, stream)
            missing.discard(key)
        if stream.peek():
            raise InputError("more text follows the end of the library", line=stream.line)
        waiting.seek(0)
        yield from _spectra((Item(*json.loads(line)) for line in waiting), library, log)


def lone_spectrum(entry: Object) -> Spectrum:
    """The spectrum of an object that stands outside any library. Raises InputError."""
    spectrum = _spectrum(entry, Library())
    if usi := as_text(entry.get("usi")):
        spectrum.id = spectrum.id or spectrum.metadata.setdefault("usi", usi)
    return spectrum


def _describe(library: Library, key: str, stream: JsonStream) -> None:
    """Read one member of the library other than its spectra."""
    line, value = stream.line, stream.value()
    try:
        if key == "attributes":
            library.describe(_attributes(value))
        elif key.endswith(_SETS):
            for name, attributes in (item for sets in objects(value) for item in sets.items()):
                library.define(key.removesuffix(_SETS), name, _attributes(attributes))
    except InputError as error:
        raise InputError(error.cause, line=line) from None


def _spectra(items: Iterable[Item], library: Library, log: ReadLog) -> Iterator[Spectrum]:
    for item in items:
        with log.skipping(item.line, item.field):
            spectrum = _spectrum(item.value, library)
            spectrum.line = item.line if item.starts_line else None
            yield spectrum


def _spectrum(entry: Any, library: Library) -> Spectrum:
    if not isinstance(entry, dict) or not entry.keys() >= {"mzs", "intensities"}:
        raise InputError("a spectrum must be an object with `mzs` and `intensities`")
    parts = [("spectrum", _attributes(entry.get("attributes")))]
    for level in ("analyte", "interpretation"):
        members = entry.get(f"{level}s")
        for member in objects(list(members.values()) if isinstance(members, dict) else members):
            parts.append((level, _attributes(member.get("attributes"))))
    return library.spectrum(parts, *peaks_of_lists(entry["mzs"], entry["intensities"]))


def _attributes(value: Any) -> list[Attribute]:
    return [Attribute(*(as_text(each.get(key)) for key in _KEYS)) for each in objects(value)]
