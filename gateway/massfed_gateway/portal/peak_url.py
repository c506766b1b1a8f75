"""Peak lists in URLs, so that a search can be shared without being stored anywhere.

A short list reads `110.0713:40,138.0662:100`. A long one is that text, deflated, in URL-safe
Base64 behind a `~`. People keep these URLs, so both forms must stay readable.
"""

import base64
import re
import zlib
from dataclasses import replace

import numpy as np

from massfed.errors import InputError
from massfed.formats.reading import parse_spectra
from massfed.numbers import format_exactly, format_number
from massfed.spectrum import Spectrum

MAX_URL_LENGTH = 200_000
"""Chromium refuses a redirect of over 256 KiB."""

_MAX_PLAIN_LENGTH = 1500
_MAX_INFLATED_BYTES = 2**22
_PACKED = re.compile(r"~.*|[\d.]+:[\d.:,eE+-]*", re.DOTALL)
_DAMAGED = "the peaks in this address are damaged or cut short; copy the whole address again"


def peak_lines(spectrum: Spectrum, between: str = " ", end: str = "\n") -> str:
    """The peaks as text, by default one `m/z intensity` pair a line.

    It leaves out the noise that instruments and 32-bit floats leave in the last digits.
    """
    return end.join(
        f"{format_number(mz)}{between}{format_exactly(round(i) if i > 1e7 else float(f'{i:.7g}'))}"
        for mz, i in spectrum.peaks
    )


def pack_peaks(spectrum: Spectrum) -> str:
    """The peaks as a URL parameter: plain if short, else compressed."""
    text = peak_lines(spectrum, ":", ",")
    if len(text) <= _MAX_PLAIN_LENGTH:
        return text
    return "~" + base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip("=")


def pack_strongest(spectrum: Spectrum) -> tuple[str, int]:
    """The packed peaks, and how many of the weakest had to be left out for them to fit."""
    by_height, kept = np.argsort(-spectrum.intensity, kind="stable"), spectrum
    while len(packed := pack_peaks(kept)) > MAX_URL_LENGTH:
        chosen = by_height[: int(len(kept.mz) * 0.95 * MAX_URL_LENGTH / len(packed))]
        kept = replace(spectrum, mz=spectrum.mz[chosen], intensity=spectrum.intensity[chosen])
    return packed, len(spectrum.mz) - len(kept.mz)


def unpack_peaks(text: str) -> Spectrum:
    """Read the peaks of a URL parameter. Raises InputError.

    Also reads any other peak list, as in a URL written by hand.
    """
    if not _PACKED.fullmatch(text):
        first, *others = parse_spectra(text, "Peaks")
        if others:
            raise InputError("an address holds one spectrum, not several", field="peaks")
        # An id would make the pages take it for a record.
        return Spectrum(first.mz, first.intensity, precursor_mz=first.precursor_mz)
    try:
        if text.startswith("~"):
            inflater = zlib.decompressobj()
            data = base64.urlsafe_b64decode(text[1:] + "==")
            text = inflater.decompress(data, _MAX_INFLATED_BYTES).decode()
            if not inflater.eof:
                raise ValueError
        pairs = [pair.split(":") for pair in text.split(",")]
        peaks = [(float(mz), float(intensity)) for mz, intensity in pairs]
    except (ValueError, zlib.error):
        raise InputError(_DAMAGED, field="peaks") from None
    return Spectrum.from_peaks(peaks)
