"""The spectrum of a search: from a form into an address, and from an address again."""

import asyncio
import io
from dataclasses import replace
from itertools import islice
from pathlib import PureWindowsPath
from typing import IO, NamedTuple

from aiohttp import web

from massfed.errors import InputError
from massfed.formats.reading import read_spectra
from massfed.formats.selection import Selection
from massfed.numbers import format_number
from massfed.spectrum import MAX_MZ, Spectrum, in_groups
from massfed.text import shorten
from massfed_gateway.api.operation import FEDERATION
from massfed_gateway.portal.parameters import Parameters, read_number
from massfed_gateway.portal.peak_address import pack_strongest, unpack_peaks
from massfed_gateway.portal.rendering import page
from massfed_gateway.searches.fetch import fetch_record

MAX_CHOICES = 60

_MOST_PEAKS_TO_CHOOSE_FROM = 100_000
_OF_THE_LAST_SPECTRUM = ("title", "dropped", "centroided", "record")


class Choice(NamedTuple):
    spectrum: Spectrum
    address: str


async def read_form(request: web.Request) -> tuple[Parameters, web.FileField | None]:
    try:
        form = await request.post()
    except (ValueError, LookupError, AssertionError):
        raise InputError("the form is malformed or cut short") from None
    file = form.get("file")
    return Parameters(form.items()), file if isinstance(file, web.FileField) else None


async def send_to_search(
    request: web.Request, path: str, form: Parameters, file: web.FileField | None = None
) -> web.Response:
    """Redirect to the search for a posted spectrum, or offer a choice. Raises InputError."""
    if file:
        source, name = file.file, shorten(PureWindowsPath(file.filename).name)
    elif form.get("peaks"):
        source, name = io.BytesIO(form.get("peaks").encode(errors="replace")), ""
    else:
        raise InputError("paste a peak list or choose a file", field="peaks")
    choices, more = await asyncio.to_thread(_choices, source, name, path, form)
    if len(choices) == 1 and not more:
        raise web.HTTPSeeOther(choices[0].address)
    return await page(request, "choose_spectrum.html", choices=choices, more=more, name=name)


async def query_spectrum(request: web.Request, parameters: Parameters) -> Spectrum | None:
    """The spectrum that an address names, by its peaks or as a record. Raises MassfedError."""
    if parameters.get("peaks"):
        spectrum = await asyncio.to_thread(unpack_peaks, parameters.get("peaks"))
        spectrum.name = shorten(parameters.get("title")) or None
    elif parameters.get("record"):
        found, _ = await fetch_record(request.app[FEDERATION], parameters.get("record"))
        spectrum = replace(found.record.spectrum(), metadata={"library": found.library})
    else:
        return None
    return spectrum


def set_precursor(spectrum: Spectrum, parameters: Parameters) -> None:
    """A step of its own, so that a mistyped precursor does not cost the form its peaks."""
    if text := parameters.get("precursor_mz"):
        if not 0 < (mz := read_number(text, "precursor_mz")) <= MAX_MZ:
            raise InputError(f"must be above 0 and at most {MAX_MZ:,.0f}", field="precursor_mz")
        spectrum.precursor_mz = mz


def spectrum_parameters(spectrum: Spectrum) -> Parameters:
    """What a file states about a spectrum, as an address says it."""
    peaks, dropped = pack_strongest(spectrum)
    return Parameters().changed(
        precursor_mz=format_number(spectrum.precursor_mz) if spectrum.precursor_mz else None,
        title=shorten(spectrum.name or ""),
        dropped=str(dropped) if dropped else None,
        peaks=peaks,
    )


def _choices(
    source: IO[bytes], name: str, path: str, form: Parameters
) -> tuple[list[Choice], bool]:
    """The first spectra that can be searched, and whether there are more."""
    selection = Selection()
    with source:
        queries = selection.queries(read_spectra(source, name or "Peaks"))
        spectra = next(in_groups(queries, MAX_CHOICES, _MOST_PEAKS_TO_CHOOSE_FROM), [])
        more = bool(list(islice(queries, 1)))
    if not spectra:
        cause = f"there is nothing to search. {' '.join(selection.notes())}".strip()
        raise InputError(cause, source=name or None, field=None if name else "peaks")
    form = form.without(*_OF_THE_LAST_SPECTRUM)
    choices = []
    for spectrum in spectra:
        spectrum.name = spectrum.name or name or None
        parameters = form.changed(
            ion_mode=spectrum.ion_mode or form.get("ion_mode"),
            centroided="1" if selection.centroided else None,
            **dict(spectrum_parameters(spectrum).pairs),
        )
        choices.append(Choice(spectrum, parameters.address(path)))
    return choices, more
