"""The JSON list of spectra that `massfed convert` writes, and reads back."""

import json
from collections.abc import Iterable, Iterator
from typing import Annotated, TextIO

import msgspec
from msgspec import Meta

from massfed.errors import InputError
from massfed.spectrum import MAX_MZ, IonMode, Spectrum

MAX_SPECTRUM_CHARACTERS = 2**26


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


def write_json(out: TextIO, spectra: Iterable[Spectrum]) -> None:
    """Write spectra as a JSON list, one spectrum a line."""
    before = "["
    for spectrum in spectra:
        entry = {field: getattr(spectrum, field) for field in _Entry.__struct_fields__}
        out.write(f"{before}\n{msgspec.json.encode(entry).decode()}")
        before = ","
    out.write("[]\n" if before == "[" else "\n]\n")


def read_json(texts: Iterable[str]) -> Iterator[Spectrum]:
    """Stream the spectra of a JSON list that arrives in chunks of text. Raises InputError."""
    for text, line in _objects(iter(texts)):
        try:
            fields = msgspec.structs.asdict(msgspec.json.decode(text, type=_Entry))
            yield Spectrum.from_peaks(**fields)
        except (msgspec.DecodeError, InputError) as error:
            cause = f"not a spectrum as `massfed convert --to json` writes it: {error}"
            raise InputError(cause, line=line) from None


def _objects(texts: Iterator[str]) -> Iterator[tuple[str, int]]:
    """The text and line of each object of a list, or of a lone one."""
    decoder = json.JSONDecoder()
    text, line, unclosed = "", 1, 0
    while True:
        rest = text.lstrip(" \t\n,[]")
        skipped = text[: len(text) - len(rest)]
        line += skipped.count("\n")
        unclosed += skipped.count("[") - skipped.count("]")
        try:
            _, end = decoder.raw_decode(rest)
        except (ValueError, RecursionError) as error:
            # Doubling the text keeps the repeated attempts linear.
            if len(rest) < MAX_SPECTRUM_CHARACTERS and (more := _take(texts, len(rest))):
                text = rest + more
                continue
            if rest or unclosed:
                line += getattr(error, "lineno", 1) - 1
                raise InputError("the JSON is damaged or cut short", line=line) from None
            return
        yield rest[:end], line
        text, line = rest[end:], line + rest.count("\n", 0, end)


def _take(texts: Iterator[str], size: int) -> str:
    """Join the next chunks until they exceed `size` characters or the stream ends."""
    taken = []
    for text in texts:
        taken.append(text)
        if (size := size - len(text)) < 0:
            break
    return "".join(taken)
