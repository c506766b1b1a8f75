"""The spectrum of a search: from a form into a URL, and from a URL again."""

import io
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, NamedTuple

from aiohttp import web

from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from massfed.formats.selection import Selection
from massfed.identification.domain import ionization_of, is_low_resolution
from massfed.numbers import format_number, parse_number
from massfed.spectrum import MAX_MZ, Spectrum, in_groups
from massfed.text import shorten
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.memory import RESERVATION
from massfed_gateway.fair_share.threads import offload, paced
from massfed_gateway.portal.forms import FormFile
from massfed_gateway.portal.parameters import Parameters, read_number
from massfed_gateway.portal.peak_url import pack_strongest, peak_lines, unpack_peaks
from massfed_gateway.portal.rendering import page
from massfed_gateway.searches.cost import is_costly_text
from massfed_gateway.searches.fetch import fetch_record

MAX_CHOICES = 60

_MAX_PEAKS_TO_CHOOSE_FROM = 100_000
_MAX_SPECTRA_READ = 50_000
_BYTES_PER_PEAK = 200
"""In the forms that a page makes of a query: arrays, pairs and text."""
_NEAR_DA = 0.5
_MAX_NOTES_IN_URL = 3


class Choice(NamedTuple):
    """One spectrum of an upload, with the URL that searches for it."""

    spectrum: Spectrum
    url: str


class _Offer(NamedTuple):
    """The spectra of an upload that the user may choose from, and whether there are more."""

    choices: list[Choice]
    more: bool
    near_mz: float | None
    """The form's precursor, if it narrowed the choice."""
    notes: list[str]
    """What the reader guessed or did not understand."""


async def send_to_search(
    request: web.Request, path: str, form: Parameters, file: FormFile | None = None
) -> web.Response:
    """Redirect to the search for a posted spectrum, or offer a choice. Raises InputError."""
    if file:
        source, name = file.content, shorten(file.name)
    elif form.get("peaks"):
        source, name = io.BytesIO(form.get("peaks").encode(errors="replace")), ""
    else:
        raise InputError("paste a peak list or choose a file", field="peaks")
    offer = await offload(
        _offer, source, name, path, form, costly=bool(file) or is_costly_text(form.get("peaks"))
    )
    if len(offer.choices) == 1 and not (offer.more or offer.near_mz):
        raise web.HTTPSeeOther(offer.choices[0].url)
    return await page(request, "choose_spectrum.html", name=name, **offer._asdict())


def filled_form(parameters: Parameters, spectrum: Spectrum) -> Parameters:
    """The form's texts for a spectrum that came from a URL."""
    peaks, precursor = peak_lines(spectrum), spectrum.precursor_mz
    return parameters.changed(
        peaks=peaks,
        shown=_checksum(peaks),
        title=shorten(spectrum.name or ""),
        precursor_mz=parameters.get("precursor_mz", format_number(precursor) if precursor else ""),
    )


async def query_spectrum(request: web.Request, parameters: Parameters) -> Spectrum | None:
    """The spectrum that a URL names, by its peaks or as a record. Raises MassfedError."""
    if parameters.get("peaks"):
        spectrum = await offload(
            unpack_peaks, text := parameters.get("peaks"), costly=is_costly_text(text)
        )
        request[RESERVATION].hold(len(spectrum.mz) * _BYTES_PER_PEAK)
        spectrum.name = shorten(parameters.get("title")) or None
    elif parameters.get("record"):
        found, _ = await fetch_record(request.app[FEDERATION], parameters.get("record"))
        kind = {"instrument_type": found.record.instrument_type or ""}
        spectrum = replace(found.record.spectrum(), metadata=kind | {"library": found.library})
    else:
        return None
    return spectrum


def set_precursor(spectrum: Spectrum, parameters: Parameters) -> None:
    """Give the spectrum the precursor that the parameters state, if any. Raises InputError.

    This is apart from `query_spectrum`, so that a mistyped one does not cost the form its peaks.
    """
    if text := parameters.get("precursor_mz"):
        if not 0 < (mz := read_number(text, "precursor_mz")) <= MAX_MZ:
            raise InputError(f"must be above 0 and at most {MAX_MZ:,.0f}", field="precursor_mz")
        spectrum.precursor_mz = mz


def spectrum_parameters(spectrum: Spectrum) -> Parameters:
    """A spectrum's peaks, precursor and name as URL parameters."""
    peaks, dropped = pack_strongest(spectrum)
    return Parameters().changed(
        precursor_mz=format_number(spectrum.precursor_mz) if spectrum.precursor_mz else None,
        title=shorten(spectrum.name or ""),
        dropped=str(dropped) if dropped else None,
        peaks=peaks,
    )


def stated_kind(spectrum: Spectrum, form: Parameters) -> dict[str, str]:
    """What a spectrum's file says of its kind, as the parameters that the form leaves open."""
    stated = {"ionization": "ei"} if ionization_of(spectrum) == "ei" else {}
    stated |= {"resolution": "low"} if is_low_resolution(spectrum) else {}
    return {name: text for name, text in stated.items() if form.get(name, "auto") == "auto"}


def _offer(source: IO[bytes], name: str, path: str, form: Parameters) -> _Offer:
    """Read the first spectra of a file or pasted text, and make a search URL for each.

    If the form gives a precursor, and some of several spectra are near it, only those are offered.
    """
    selection, wanted = Selection(), parse_number(form.get("precursor_mz"))
    with source, SpectrumFile(source, name or "Peaks", skip_option=None) as file:
        spectra = iter(file)
        if not name and form.get("shown") == _checksum(form.get("peaks")):
            # Only the settings were edited: the peaks must not be centroided a second time.
            title = form.get("title") or None
            spectra = (replace(each, centroided=True, name=title) for each in spectra)
        queries = islice(selection.queries(paced(spectra)), _MAX_SPECTRA_READ)
        first, more = _first_few(queries)
        near: list[Spectrum] = []
        if wanted and len(first) > 1:
            everything = chain(first, more, queries)
            near, beyond = _first_few(
                each for each in everything if abs((each.precursor_mz or 0) - wanted) <= _NEAR_DA
            )
            first, more = (near, beyond) if near else (first, more)
    if not first:
        cause = f"there is nothing to search. {' '.join(file.notes + selection.notes())}".strip()
        raise InputError(cause, source=name or None, field=None if name else "peaks")
    choices = []
    for spectrum in first:
        spectrum.name = spectrum.name or (spectrum.id if selection.total > 1 else name)
        parameters = form.without("title", "shown").changed(
            notes=_for_url(file.notes),
            ion_mode=spectrum.ion_mode or form.get("ion_mode"),
            centroided="1" if selection.centroided else None,
            **stated_kind(spectrum, form),
            **dict(spectrum_parameters(spectrum).pairs),
        )
        choices.append(Choice(spectrum, parameters.url(path)))
    return _Offer(choices, bool(more), wanted if near else None, file.notes)


def _for_url(notes: list[str]) -> str | None:
    """The first notes, one a line, since the search's page knows only what its URL holds."""
    lines = [shorten(note, 200) for note in notes[:_MAX_NOTES_IN_URL]]
    if more := len(notes) - len(lines):
        lines.append(f"Further notes not shown: {more}. A batch job lists them.")
    return "\n".join(lines) or None


def _first_few(spectra: Iterator[Spectrum]) -> tuple[list[Spectrum], list[Spectrum]]:
    """As many spectra as a page offers, and the next one if there is any."""
    first = next(in_groups(spectra, MAX_CHOICES, _MAX_PEAKS_TO_CHOOSE_FROM), [])
    return first, list(islice(spectra, 1))


def _checksum(text: str) -> str:
    """A checksum that ignores spacing, to tell whether the user has edited the peaks."""
    return f"{zlib.crc32(' '.join(text.split()).encode(errors='replace')):x}"
